package kcell

import (
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// The codes that the adapter acts on beyond their rows.
const (
	codeOperatorSilent = "18"
	codeDuplicate      = "23"
	codeNoSuchMessage  = "3000"
	codeNoSuchBatch    = "5000"
)

// apiErrors are the answers to a request. 20, 37 and 88 are delivery errors that
// pass with time; they are here in case Kcell knows them that early.
var apiErrors = providers.Table{
	Rows: map[string]providers.Rule{
		"20":   {Action: providers.Pause, For: 5 * time.Second, Reason: message.ReasonThrottled, Message: "the message queue is full"},
		"37":   {Action: providers.Wait, For: 4 * time.Hour, Reason: message.ReasonNetworkError, Message: "the number is moving to another operator"},
		"88":   {Action: providers.Pause, For: time.Second, Reason: message.ReasonThrottled, Message: "over the rate limit"},
		"1000": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonAuthFailed, Message: "the login was refused"},
		"2001": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "client_message_id is too long"},
		"2002": {Action: providers.Fail, Reason: message.ReasonInvalidNumber, Message: "the recipient's number is malformed"},
		"2003": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "this account may not use the sender"},
		"2004": {Action: providers.Failover, Reason: message.ReasonInvalidSender, Message: "the sender is missing"},
		"2005": {Action: providers.Failover, Reason: message.ReasonTooLong, Message: "the text is too long"},
		"2006": {Action: providers.Fail, Reason: message.ReasonInvalidText, Message: "the text is empty"},
		"2008": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "the tag is too long"},
		"2009": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "expire_time was refused; check timezone"},
		"2010": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "schedule_time was refused"},
		"2011": {Action: providers.Fail, Reason: message.ReasonBlocked, Message: "the recipient is blacklisted"},
		"2012": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "unknown channel name"},
		"2013": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "channel_options was refused"},
		"2014": {Action: providers.Pause, For: 30 * time.Second, Reason: message.ReasonInvalidRequest, Message: "callback_url was refused; check http.public_url"},
		"2015": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "channels was refused"},
		"2016": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "the request has an unknown property"},
		"2017": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "the request is not valid JSON"},
		"3000": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "no message has this id"},
		"3001": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "unknown type of id"},
		"4000": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "the batch is empty"},
		"4001": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "the batch has too many messages"},
		"5000": {Action: providers.Failover, Reason: message.ReasonInvalidRequest, Message: "no batch has this id"},
		"6000": {Action: providers.InDoubt, Reason: message.ReasonProviderError, Message: "an unexpected error inside Kcell"},
	},
	Default: providers.Rule{Action: providers.Failover, Reason: message.ReasonOther, Message: "refused with an unlisted code"},
}

type cause struct {
	reason  message.Reason
	meaning string
}

// status is one of Kcell's statuses. Its cause stands in for a missing or
// unlisted error code.
type status struct {
	word   string
	status message.Status
	cause
}

// statuses has DELIVERED before DELETED, which gives it the initial.
var statuses = []status{
	{"NEW", message.Pending, cause{meaning: "queued at Kcell"}},
	{"PENDING", message.Pending, cause{meaning: "waiting for its scheduled time"}},
	{"SENT", message.Pending, cause{meaning: "on its way"}},
	{"DELIVERED", message.Delivered, cause{meaning: "reached the handset"}},
	{"UNDELIVERABLE", message.Undelivered, cause{message.ReasonOther, "could not be delivered"}},
	{"REJECTED", message.Undelivered, cause{message.ReasonBlocked, "the operator would not carry it"}},
	{"DELETED", message.Undelivered, cause{message.ReasonOther, "deleted before delivery"}},
	{"TERMINATED", message.Undelivered, cause{message.ReasonProviderError, "ended by an error in the SMSC"}},
	{"FAILED", message.Undelivered, cause{message.ReasonProviderError, "failed in the SMSC"}},
	{"INVALID", message.Undelivered, cause{message.ReasonProviderError, "the SMSC found it invalid"}},
	{"EXPIRED", message.Expired, cause{message.ReasonExpired, "its time ran out"}},
}

var (
	deliveredOrDeleted = status{"D with an error other than 18", message.Unknown, cause{message.ReasonOther, "either delivered or deleted"}}
	unlistedStatus     = status{"any other", message.Pending, cause{message.ReasonOther, "an unlisted status"}}
)

// deliveryErrors say why an accepted message did not arrive. Many are SMPP's, from
// Kcell's own link to the operator, and so say nothing about our account.
var deliveryErrors = map[string]cause{
	"1":   {message.ReasonUnknownSubscriber, "no such subscriber, or an empty text"},
	"2":   {message.ReasonProviderError, "SMPP: bad command length"},
	"3":   {message.ReasonProviderError, "SMPP: bad command id"},
	"4":   {message.ReasonProviderError, "SMPP: command not allowed in this bind state"},
	"5":   {message.ReasonProviderError, "SMPP: already bound"},
	"6":   {message.ReasonInvalidRequest, "bad priority"},
	"7":   {message.ReasonInvalidRequest, "bad receipt flag"},
	"8":   {message.ReasonNetworkError, "a system error, perhaps from a wrong number"},
	"9":   {message.ReasonNoRoute, "the number has moved to another operator"},
	"10":  {message.ReasonInvalidSender, "bad sender"},
	"11":  {message.ReasonInvalidNumber, "bad recipient"},
	"12":  {message.ReasonHandsetError, "the device takes no SMS, or a bad message id"},
	"13":  {message.ReasonProviderError, "SMPP: Kcell's bind failed"},
	"14":  {message.ReasonProviderError, "SMPP: Kcell's password was refused"},
	"15":  {message.ReasonProviderError, "SMPP: Kcell's system id was refused"},
	"16":  {message.ReasonAbsentSubscriber, "the HLR knows no switch for the subscriber"},
	"17":  {message.ReasonProviderError, "SMPP: cancelling failed"},
	"18":  {message.ReasonNoResponse, "the operator did not answer; the message may still arrive"},
	"19":  {message.ReasonProviderError, "SMPP: replacing failed"},
	"20":  {message.ReasonThrottled, "the message queue is full"},
	"21":  {message.ReasonInvalidRequest, "bad service type"},
	"22":  {message.ReasonExpired, "the message expired"},
	"23":  {message.ReasonDuplicate, "a second copy was dropped; the first may still arrive"},
	"24":  {message.ReasonInvalidSender, "this sender may not use time bounds"},
	"25":  {message.ReasonInvalidRequest, "bad time bounds"},
	"26":  {message.ReasonProviderError, "Kcell chose the wrong SMPP account"},
	"27":  {message.ReasonAbsentSubscriber, "handset off or out of coverage, or its SIM is full"},
	"28":  {message.ReasonBlocked, "the subscriber has no SMS service"},
	"29":  {message.ReasonBlocked, "the subscriber is blocked"},
	"30":  {message.ReasonBlocked, "the number is barred from receiving SMS"},
	"31":  {message.ReasonHandsetError, "the handset is busy"},
	"32":  {message.ReasonHandsetError, "the SIM is full, or the transfer failed"},
	"33":  {message.ReasonBlocked, "the subscriber's balance or another service prevents delivery"},
	"34":  {message.ReasonBlocked, "the operator has blacklisted the number or has no route to it"},
	"35":  {message.ReasonNoRoute, "this sender cannot reach ported numbers"},
	"36":  {message.ReasonBlocked, "the network, perhaps a roaming one, refused this sender"},
	"37":  {message.ReasonNetworkError, "the number is moving to another operator; send again in 4 hours"},
	"51":  {message.ReasonInvalidRequest, "bad number of recipients"},
	"52":  {message.ReasonInvalidRequest, "bad distribution list name"},
	"64":  {message.ReasonInvalidRequest, "bad destination flag"},
	"66":  {message.ReasonInvalidRequest, "bad request to replace a message"},
	"67":  {message.ReasonInvalidRequest, "bad esm_class"},
	"68":  {message.ReasonInvalidRequest, "cannot submit to a distribution list"},
	"69":  {message.ReasonProviderError, "SMPP: the submit failed"},
	"72":  {message.ReasonInvalidSender, "bad sender TON"},
	"73":  {message.ReasonInvalidSender, "bad sender NPI"},
	"80":  {message.ReasonInvalidNumber, "bad recipient TON"},
	"81":  {message.ReasonInvalidNumber, "bad recipient NPI"},
	"83":  {message.ReasonProviderError, "SMPP: bad system type"},
	"84":  {message.ReasonInvalidRequest, "bad replace flag"},
	"85":  {message.ReasonInvalidRequest, "bad number of messages"},
	"88":  {message.ReasonThrottled, "over the operator's rate limit"},
	"97":  {message.ReasonInvalidRequest, "bad delivery time"},
	"98":  {message.ReasonInvalidRequest, "bad validity period"},
	"99":  {message.ReasonInvalidRequest, "no such predefined message"},
	"100": {message.ReasonNetworkError, "a temporary error at the receiver"},
	"101": {message.ReasonNetworkError, "a permanent error at the receiver"},
	"102": {message.ReasonBlocked, "the receiver rejected the message"},
	"103": {message.ReasonProviderError, "SMPP: the status query failed"},
	"192": {message.ReasonProviderError, "SMPP: bad optional part"},
	"193": {message.ReasonProviderError, "SMPP: TLV not allowed"},
	"194": {message.ReasonProviderError, "SMPP: bad parameter length"},
	"195": {message.ReasonProviderError, "SMPP: TLV missing"},
	"196": {message.ReasonProviderError, "SMPP: bad TLV value"},
	"254": {message.ReasonNetworkError, "delivery failed"},
	"255": {message.ReasonOther, "an unknown error"},
}
