package dlr

import (
	"math/big"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/config"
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
	id = strings.TrimSpace(id)
	if !p.SpeaksSMPP() || id == "" {
		return id
	}
	if id = strings.ToLower(strings.TrimLeft(id, "0")); id == "" {
		return "0"
	}
	return id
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
func ownKey(s store.State, index int) string { return " " + s.Birth + " " + strconv.Itoa(index) }

// partKey returns the key of a job's accepted submit.
func partKey(p *config.Provider, s store.State, index int) string {
	if key := submitKey(p, s.Accepted[index].ID); key != "" {
		return key
	}
	return ownKey(s, index)
}
