package dlr

import (
	"cmp"
	"math/big"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
)

// The values of receipt_id.
const (
	sameBase     = "same"
	hexToDecimal = "hex-to-decimal"
	decimalToHex = "decimal-to-hex"
)

// receiptKey returns the key under which a receipt's id is looked up. SMSCs pad
// ids and change their case between the response and the receipt; other
// providers' ids are taken as they are.
func receiptKey(p *config.Provider, id string) string {
	if id = strings.TrimSpace(id); p.SpeaksSMPP() {
		return fold(id)
	}
	return id
}

func fold(id string) string {
	if id == "" {
		return ""
	}
	return cmp.Or(strings.ToLower(strings.TrimLeft(id, "0")), "0")
}

// submitKey returns the key under which a response's id is stored: the id as the
// receipt will spell it.
func submitKey(p *config.Provider, id string) string {
	key := receiptKey(p, id)
	switch p.ReceiptID {
	case hexToDecimal:
		return rebase(key, 16, 10)
	case decimalToHex:
		return rebase(key, 10, 16)
	}
	return key
}

// rebase leaves alone what is no number in the base from.
func rebase(id string, from, to int) string {
	if n, ok := new(big.Int).SetString(id, from); ok {
		return n.Text(to)
	}
	return id
}

// ownKey is the key of a submit that has no id to itself: the provider gave
// none, or gave the same again for another job.
func ownKey(birth job.Birth, index int) string {
	return " " + string(birth) + " " + strconv.Itoa(index)
}

func ownPlace(provider string, s store.Submit) store.Place {
	return store.Place{Provider: provider, Key: ownKey(s.Birth, s.Index)}
}

// partKey returns the key of a job's accepted submit.
func partKey(p *config.Provider, s *job.State, index int) string {
	if key := submitKey(p, s.Accepted[index].ID); key != "" {
		return key
	}
	return ownKey(s.Birth, index)
}

// firstWithKey returns the index of the first submit that has the same attempt and key
// as a job's accepted one, which may be its own.
func firstWithKey(p *config.Provider, s *job.State, index int) int {
	key := partKey(p, s, index)
	for i, other := range s.Accepted[:index] {
		if other != nil && other.Claimed == s.Accepted[index].Claimed && partKey(p, s, i) == key {
			return i
		}
	}
	return index
}
