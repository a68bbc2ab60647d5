package keepsms

import (
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// The codes that Check reads.
const (
	codeNoRecipient = "102"
	codeNoText      = "104"
	codeNoSender    = "106"
	codeNoCredit    = "111"
)

// apiErrors pauses for whatever would refuse every job alike, so that the queue
// waits for the operator and does not fail.
var apiErrors = providers.Table{
	Rows: map[string]providers.Rule{
		"102": {Action: providers.Fail, Reason: message.ReasonInvalidNumber, Message: "the recipient is not valid"},
		"103": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "the login was refused"},
		"104": {Action: providers.Fail, Reason: message.ReasonInvalidText, Message: "the text is missing"},
		"105": {Action: providers.Failover, Reason: message.ReasonTooLong, Message: "the text needs more parts than the request allows"},
		"106": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "the sender is missing"},
		"107": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "the sender is too long"},
		"108": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "the scheduled time was refused"},
		"109": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonInvalidRequest, Message: "dlr-url was refused; check http.public_url"},
		"110": {Action: providers.Failover, Reason: message.ReasonTooLong, Message: "this number of parts is not allowed"},
		"111": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonNoCredit, Message: "the account is out of credit"},
		"113": {Action: providers.Failover, Reason: message.ReasonInvalidText, Message: "the coding was refused"},
	},
	Default: providers.Rule{Action: providers.Failover, Reason: message.ReasonOther, Message: "refused with an unlisted code"},
}

// statuses are the values of the placeholder %d.
var statuses = map[string]message.Receipt{
	"1":  {Status: message.Delivered},
	"2":  {Status: message.Undelivered, Reason: message.ReasonOther, Message: "did not reach the recipient"},
	"4":  {Status: message.Pending, Message: "handed to the SMSC"},
	"16": {Status: message.Undelivered, Reason: message.ReasonNetworkError, Message: "did not reach the recipient's operator"},
}

var unlistedStatus = message.Receipt{Status: message.Pending, Reason: message.ReasonOther, Message: "an unlisted status"}
