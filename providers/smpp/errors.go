package smpp

import (
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme"
)

// errorTable holds every command_status of SMPP 3.4. Most refusals are about this
// account or this SMSC's taste, so another provider may well take the job. Those
// about a setting pause, since they would refuse every job alike.
var errorTable = providers.Table{
	Rows: map[string]providers.Rule{
		"0x01": {Action: providers.Failover, Reason: message.ReasonTooLong, Message: "invalid message length"},
		"0x02": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid command length"},
		"0x03": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid command id"},
		"0x04": {Action: providers.Wait, Reason: message.ReasonProviderUnavailable, Message: "the bind is in the wrong state"},
		"0x05": {Action: providers.Wait, Reason: message.ReasonProviderUnavailable, Message: "already bound"},
		"0x06": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid priority flag"},
		"0x07": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonInvalidRequest, Message: "invalid registered_delivery flag; check receipts"},
		"0x08": {Action: providers.Retry, Reason: message.ReasonProviderError, Message: "system error"},
		"0x0A": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "invalid source address"},
		"0x0B": {Action: providers.Fail, Reason: message.ReasonInvalidNumber, Message: "invalid destination address"},
		"0x0C": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid message id"},
		"0x0D": {Action: providers.Wait, Reason: message.ReasonAuthFailed, Message: "bind failed"},
		"0x0E": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "invalid password"},
		"0x0F": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "invalid system_id"},
		"0x11": {Action: providers.Failover, Reason: message.ReasonProviderError, Message: "cancel_sm failed"},
		"0x13": {Action: providers.Failover, Reason: message.ReasonProviderError, Message: "replace_sm failed"},
		"0x14": {Action: providers.Pause, For: 5 * time.Second, Reason: message.ReasonThrottled, Message: "the message queue is full"},
		"0x15": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonInvalidRequest, Message: "invalid service_type"},
		"0x33": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid number of destinations"},
		"0x34": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid distribution list"},
		"0x40": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid destination flag"},
		"0x42": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid submit with replace"},
		"0x43": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid esm_class"},
		"0x44": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "cannot submit to the distribution list"},
		"0x45": {Action: providers.Failover, Reason: message.ReasonProviderError, Message: "submit failed"},
		"0x48": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "invalid source TON"},
		"0x49": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "invalid source NPI"},
		"0x50": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid destination TON"},
		"0x51": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid destination NPI"},
		"0x53": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "invalid system_type"},
		"0x54": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid replace_if_present flag"},
		"0x55": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid number of messages"},
		"0x58": {Action: providers.Pause, For: time.Second, Reason: message.ReasonThrottled, Message: "over the allowed rate"},
		"0x61": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid scheduled delivery time"},
		"0x62": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid validity period"},
		"0x63": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "predefined message not found"},
		"0x64": {Action: providers.Retry, Reason: message.ReasonProviderError, Message: "temporary error at the receiver"},
		"0x65": {Action: providers.Failover, Reason: message.ReasonProviderError, Message: "permanent error at the receiver"},
		"0x66": {Action: providers.Failover, Reason: message.ReasonBlocked, Message: "the receiver rejected the message"},
		"0x67": {Action: providers.Failover, Reason: message.ReasonProviderError, Message: "query_sm failed"},
		"0xC0": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "error in the optional parameters"},
		"0xC1": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "optional parameter not allowed"},
		"0xC2": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid parameter length"},
		"0xC3": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "an expected optional parameter is missing"},
		"0xC4": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "invalid optional parameter value"},
		"0xFE": {Action: providers.Retry, Reason: message.ReasonNetworkError, Message: "delivery failed"},
		"0xFF": {Action: providers.Retry, Reason: message.ReasonProviderError, Message: "unknown error"},
	},
	Default: providers.Rule{Action: providers.Failover, Reason: message.ReasonOther, Message: "a status outside SMPP 3.4"},
}

// causes reads a receipt's error code as a GSM MAP error. The standard leaves the
// code to the network, and this is what most pass on.
var causes = map[int]esme.Cause{
	1:  {Reason: message.ReasonUnknownSubscriber, Message: "unknown subscriber"},
	5:  {Reason: message.ReasonUnknownSubscriber, Message: "unidentified subscriber"},
	6:  {Reason: message.ReasonAbsentSubscriber, Message: "handset off or out of coverage"},
	9:  {Reason: message.ReasonBlocked, Message: "the subscriber failed authentication"},
	11: {Reason: message.ReasonBlocked, Message: "the subscription has no SMS service"},
	12: {Reason: message.ReasonBlocked, Message: "the handset is blacklisted"},
	13: {Reason: message.ReasonBlocked, Message: "the subscriber is barred"},
	21: {Reason: message.ReasonNetworkError, Message: "the network does not support SMS"},
	27: {Reason: message.ReasonAbsentSubscriber, Message: "handset off or out of coverage"},
	31: {Reason: message.ReasonHandsetError, Message: "the handset is busy"},
	32: {Reason: message.ReasonHandsetError, Message: "handset memory full, or a fault in the handset"},
	34: {Reason: message.ReasonNetworkError, Message: "system failure in the network"},
	35: {Reason: message.ReasonNetworkError, Message: "data missing in the network"},
	36: {Reason: message.ReasonNetworkError, Message: "unexpected data in the network"},
}
