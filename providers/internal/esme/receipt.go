package esme

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
)

// Cause says why a message was not delivered.
type Cause struct {
	Reason  message.Reason
	Message string
}

// State is the meaning of a receipt's state.
type State struct {
	Status message.Status
	// Cause applies unless the receipt's error code tells more.
	Cause
}

// States holds the standard's eight words, and those that SMSCs commonly add.
var States = map[string]State{
	"DELIVRD":   {Status: message.Delivered},
	"DELIVERED": {Status: message.Delivered},

	"ENROUTE":   {Status: message.Pending},
	"ACCEPTD":   {Status: message.Pending},
	"ACCEPTED":  {Status: message.Pending},
	"ACKED":     {Status: message.Pending},
	"BUFFRED":   {Status: message.Pending},
	"BUFFERED":  {Status: message.Pending},
	"PENDING":   {Status: message.Pending},
	"SCHEDULED": {Status: message.Pending},
	"SENT":      {Status: message.Pending},

	"UNDELIV":       undeliverable,
	"UNDELIVERABLE": undeliverable,
	"UNDELIVERED":   undeliverable,
	"FAILED":        undeliverable,
	"REJECTD":       rejected,
	"REJECTED":      rejected,
	"DELETED":       {message.Undelivered, Cause{message.ReasonOther, "deleted at the SMSC"}},
	"SKIPPED":       {message.Undelivered, Cause{message.ReasonOther, "skipped by the SMSC"}},
	"EXPIRED":       {message.Expired, Cause{message.ReasonExpired, "the validity period ran out"}},
	"UNKNOWN":       {message.Unknown, Cause{message.ReasonOther, "the SMSC does not know the outcome"}},
}

var (
	undeliverable = State{message.Undelivered, Cause{message.ReasonOther, "could not be delivered"}}
	rejected      = State{message.Undelivered, Cause{message.ReasonBlocked, "rejected by the SMSC or the network"}}
)

// plainStates has what a status means for a word that the configuration gives it.
var plainStates = map[message.Status]State{
	message.Delivered: States["DELIVRD"], message.Pending: States["ENROUTE"], message.Undelivered: undeliverable,
	message.Expired: States["EXPIRED"], message.Unknown: States["UNKNOWN"],
}

// meanings is how one account's receipts are read.
type meanings struct {
	// states and reasons are the configuration's, by stateKey and codeKey.
	states  map[string]message.Status
	reasons map[string]message.Reason
	// causes are the dialect's.
	causes map[int]Cause
}

func newMeanings(cfg config.SMPPTables, causes map[int]Cause) (m meanings, err error) {
	m.causes = causes
	if m.states, err = respell("receipt_states", cfg.ReceiptStates, stateKey); err != nil {
		return m, err
	}
	m.reasons, err = respell("receipt_reasons", cfg.ReceiptReasons, codeKey)
	return m, err
}

func respell[V ~string](name string, table map[string]V, spell func(string) string) (map[string]V, error) {
	out := make(map[string]V, len(table))
	for key, value := range table {
		if _, twice := out[spell(key)]; twice {
			return nil, fmt.Errorf("%s: %s is there twice, in different spellings", name, spell(key))
		}
		out[spell(key)] = value
	}
	return out, nil
}

// shortWords has the seven-letter forms of the words that SMSCs also spell out.
var shortWords = map[string]string{
	"DELIVERED": "DELIVRD", "ACCEPTED": "ACCEPTD", "BUFFERED": "BUFFRED", "REJECTED": "REJECTD",
	"UNDELIVERABLE": "UNDELIV", "UNDELIVERED": "UNDELIV",
}

// stateKey is the same for all spellings of a state.
func stateKey(word string) string {
	word = strings.ToUpper(word)
	return cmp.Or(shortWords[word], word)
}

// codeKey drops what SMSCs vary: the case, and leading zeros.
func codeKey(code string) string {
	if code == "" {
		return ""
	}
	return cmp.Or(strings.TrimLeft(strings.ToLower(code), "0"), "0")
}

// receipt dates a receipt by its arrival, since its own dates name no time zone. It
// also reports whether the state is a known one.
func (m meanings) receipt(r smpp.Receipt) (message.Receipt, bool) {
	state, listed := m.state(r)
	// An SMSC's own word may be an interim one, and a final event cannot be taken back.
	if !listed || r.Intermediate && state.Status != message.Delivered {
		state = State{Status: message.Pending}
	}
	// A message that expired stays expired, whatever held it up.
	if state.Status == message.Undelivered {
		state.Cause = m.cause(r, state.Cause)
	}
	return message.Receipt{
		ProviderID: r.ID, Status: state.Status, At: time.Now().UTC(),
		Code: r.Code, Reason: state.Reason, Message: state.Message,
	}, listed
}

func (m meanings) state(r smpp.Receipt) (State, bool) {
	word := r.State
	// message_state cannot express an SMSC's own word, so that wins if it has a meaning.
	if _, common := States[r.Overruled]; !common && r.Overruled != "" && m.states[stateKey(r.Overruled)] != "" {
		word = r.Overruled
	}
	state, listed := States[word]
	if status, ok := m.states[stateKey(word)]; ok && status != state.Status {
		return plainStates[status], true
	}
	return state, listed
}

// cause returns what the error code tells, or else what the state did.
func (m meanings) cause(r smpp.Receipt, ofState Cause) Cause {
	if reason := cmp.Or(m.reasons[codeKey(r.Code)], m.reasons["default"]); reason != "" {
		return Cause{reason, ofState.Message}
	}
	if n, err := strconv.Atoi(r.Code); err == nil && !r.NotGSM {
		return cmp.Or(m.causes[n], ofState)
	}
	return ofState
}
