package keepsms

import (
	"strings"

	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// codings are KeepSMS's names for the encodings.
var codings = map[message.Encoding]string{message.GSM7: "gsm", message.GSM7PT: "gsm-pt", message.UCS2: "utf-16"}

// formTrsec marks a text that is GSM-7 only once KeepSMS has replaced letters.
const formTrsec = "trsec"

// What gsm-pt adds to GSM-7, and the septets that its longer header leaves.
const (
	portuguese     = "áíóúâêôãõçÁÍÓÚÂÊÔÃÕÀ"
	ptSingle       = 155
	ptConcatenated = 149
)

// trsecTable is what KeepSMS does to a text under trsec.
var trsecTable = strings.NewReplacer(
	"á", "a", "â", "a", "ã", "a", "ê", "e", "í", "i", "î", "i", "ó", "o", "ô", "o", "õ", "o", "ú", "u", "û", "u",
	"Á", "A", "À", "A", "Â", "A", "Ã", "A", "È", "E", "Ê", "E", "Í", "I", "Ì", "I", "Î", "I",
	"Ó", "O", "Ò", "O", "Ô", "O", "Õ", "O", "Ú", "U", "Ù", "U", "Û", "U",
	"ç", "Ç", "º", "", "ª", "",
)

// cheapest picks the first coding that carries the text. None needs more parts
// than one that comes after it.
func cheapest(text string, trsec bool) providers.Shape {
	if smstext.Fits(text, message.GSM7) {
		return providers.Shape{Encoding: message.GSM7, Parts: smstext.Parts(text, message.GSM7)}
	}
	if trsec {
		if plain := trsecTable.Replace(text); plain != "" && smstext.Fits(plain, message.GSM7) {
			return providers.Shape{Encoding: message.GSM7, Parts: smstext.Parts(plain, message.GSM7), Form: formTrsec}
		}
	}
	if plain := replacePortuguese(text, narrow); smstext.Fits(plain, message.GSM7) {
		return providers.Shape{Encoding: message.GSM7PT, Parts: ptParts(plain)}
	}
	return providers.Shape{Encoding: message.UCS2, Parts: smstext.Parts(text, message.UCS2)}
}

// partsAllowed returns the request's "parts", a ceiling of which KeepSMS uses only
// what it needs. Its manual counts a Portuguese letter as one character, but GSM's
// shift table takes two septets for it, so the ceiling allows for that.
func partsAllowed(s providers.Submit) int {
	if s.Shape.Encoding == message.GSM7PT {
		return ptParts(replacePortuguese(s.Text, wide))
	}
	return s.Shape.Parts
}

// Characters of one and of two septets, which stand in for Portuguese letters
// while a text is measured.
const (
	narrow = 'a'
	wide   = '€'
)

func replacePortuguese(text string, with rune) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(portuguese, r) {
			return with
		}
		return r
	}, text)
}

// ptParts counts the parts of a GSM-7 text under the header of gsm-pt.
func ptParts(text string) int {
	const escape = 0x1B
	septets := smstext.Encode(text, message.GSM7)
	if len(septets) <= ptSingle {
		return 1
	}
	parts := 1
	for ; len(septets) > ptConcatenated; parts++ {
		n := ptConcatenated
		if septets[n-1] == escape {
			n--
		}
		septets = septets[n:]
	}
	return parts
}
