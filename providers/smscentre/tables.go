package smscentre

import (
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	codeOK           = "00"
	codeBadParameter = "01"
	codeFailed       = "06"
	// codeNoCredit is ours, for a bulk that is held back.
	codeNoCredit = "smslimit"
)

// resultCodes classifies the type of a result, which speaks for the whole request.
var resultCodes = providers.Table{
	Rows: map[string]providers.Rule{
		"01": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "a parameter is wrong or missing"},
		"02": {Action: providers.Pause, For: 10 * time.Second, Reason: message.ReasonProviderUnavailable, Message: "the platform cannot reach its database server"},
		"03": {Action: providers.Pause, For: 10 * time.Second, Reason: message.ReasonProviderUnavailable, Message: "the platform cannot find its database"},
		"04": {Action: providers.Pause, For: 10 * time.Second, Reason: message.ReasonAuthFailed, Message: "the platform could not check the login"},
		"05": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "wrong login or password"},
		"06": {Action: providers.InDoubt, Reason: message.ReasonProviderError, Message: "the command failed, perhaps halfway"},

		codeNoCredit: {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonNoCredit, Message: "too few SMS are left for the bulk"},
	},
	Default: providers.Rule{Action: providers.Failover, Reason: message.ReasonOther, Message: "an unlisted result code"},
}

// statuses maps the status of an SMS to its receipt.
var statuses = map[string]message.Receipt{
	"TOSEND":        {Status: message.Pending, Message: "in the platform's queue"},
	"ENROUTE":       {Status: message.Pending, Message: "on its way"},
	"PAUSED":        {Status: message.Pending, Message: "held at the platform"},
	"DELIVERED":     {Status: message.Delivered},
	"CANCELED":      {Status: message.Undelivered, Reason: message.ReasonOther, Message: "canceled at the platform"},
	"FAILED":        {Status: message.Undelivered, Reason: message.ReasonProviderError, Message: "the platform failed to send it"},
	"EXPIRED":       {Status: message.Expired, Reason: message.ReasonExpired, Message: "its delivery period ran out"},
	"UNDELIVERABLE": {Status: message.Undelivered, Reason: message.ReasonOther, Message: "it cannot reach this recipient"},
	"REJECTED":      {Status: message.Undelivered, Reason: message.ReasonBlocked, Message: "the platform rejected it"},
	"BADCOST":       {Status: message.Undelivered, Reason: message.ReasonNoRoute, Message: "the platform has no price for this destination"},
	"UNKNOWN":       {Status: message.Unknown, Reason: message.ReasonOther, Message: "the platform does not know what became of it"},
}
