package rapporto

import (
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme"
)

// errorTable is Rapporto's own: it gives 0x0C, 0x45 and 0x55 meanings that the
// standard does not.
var errorTable = providers.Table{
	Rows: map[string]providers.Rule{
		"0x01":  {Action: providers.Failover, Reason: message.ReasonTooLong, Message: "the text is too long"},
		"0x03":  {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "unsupported type of PDU"},
		"0x08":  {Action: providers.Retry, Reason: message.ReasonProviderError, Message: "system error"},
		"0x0A":  {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "the sender is not allowed"},
		"0x0B":  {Action: providers.Fail, Reason: message.ReasonInvalidNumber, Message: "the account may not send to this number"},
		"0x0C":  {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid ptag"},
		"0x14":  {Action: providers.Pause, For: 5 * time.Second, StopAfter: 5, Reason: message.ReasonThrottled, Message: "the account's queue is full"},
		"0x45":  {Action: providers.Failover, Reason: message.ReasonNoCredit, Message: "the trial has ended or is used up"},
		"0x55":  {Action: providers.Wait, UntilReply: true, Reason: message.ReasonThrottled, Message: "no more replies until the subscriber writes again"},
		"0x58":  {Action: providers.Pause, For: 5 * time.Second, Reason: message.ReasonThrottled, Message: "over the allowed rate"},
		"0x61":  {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid scheduled delivery time"},
		"0x62":  {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "a time is out of range"},
		"0xAB":  {Action: providers.Fail, Reason: message.ReasonDuplicate, Message: "the same text already went to this number"},
		"0xC4":  {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid TLV value"},
		"0x500": {Action: providers.Wait, Reason: message.ReasonInvalidRequest, Message: "the account takes the other way of concatenation"},

		// Refusals of a bind. 0x05 and 0x0D may concern one replica only.
		"0x04": {Action: providers.Wait, Reason: message.ReasonProviderUnavailable, Message: "the bind is in the wrong state"},
		"0x05": {Action: providers.Wait, Reason: message.ReasonProviderUnavailable, Message: "too many binds"},
		"0x0D": {Action: providers.Wait, Reason: message.ReasonAuthFailed, Message: "binds from this address are not allowed"},
		"0x0E": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "invalid password"},
		"0x0F": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "invalid system_id"},
	},
	Default: providers.Rule{Action: providers.Failover, Reason: message.ReasonOther, Message: "a status that Rapporto does not document"},
}

// causes holds the error codes of push receipts.
var causes = map[int]esme.Cause{
	1:  {Reason: message.ReasonOther, Message: "unknown error"},
	7:  {Reason: message.ReasonNetworkError, Message: "the switch did not answer"},
	8:  {Reason: message.ReasonInvalidNumber, Message: "invalid number"},
	9:  {Reason: message.ReasonDuplicate, Message: "refused as a duplicate"},
	11: {Reason: message.ReasonNoRoute, Message: "routing error"},
	13: {Reason: message.ReasonInvalidSender, Message: "the sender is not registered"},
	18: {Reason: message.ReasonInvalidRequest, Message: "invalid parameters"},
	19: {Reason: message.ReasonUnknownSubscriber, Message: "no such subscriber"},
	20: {Reason: message.ReasonUnknownSubscriber, Message: "no such subscriber"},
	21: {Reason: message.ReasonHandsetError, Message: "not the subscriber's primary device"},
	22: {Reason: message.ReasonAbsentSubscriber, Message: "no active installation of the app"},
	23: {Reason: message.ReasonBlocked, Message: "push notifications are turned off"},
	24: {Reason: message.ReasonBlocked, Message: "push notifications are turned off"},
	25: {Reason: message.ReasonBlocked, Message: "the subscriber has no subscription"},
	26: {Reason: message.ReasonHandsetError, Message: "the app is not installed"},
	27: {Reason: message.ReasonHandsetError, Message: "the app is too old"},
	28: {Reason: message.ReasonNetworkError, Message: "error in the push service"},
	31: {Reason: message.ReasonHandsetError, Message: "no installation for the platform"},
}
