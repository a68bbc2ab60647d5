package jobfile

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// letters folds a name, and drops its punctuation too: "Тел." and "Phone #".
func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, fold(name))
}

var textNames = []string{"message", "body", "текст", "сообщение"}

// How well a column's name says that it holds the number to send to.
const (
	rankNone = iota
	rankRelated
	rankPhoneLike
	rankPhone
	rankMobileLike
	rankMobile
	rankTo
)

var (
	phoneNames  = []string{"phone", "phonenumber", "tel", "telephone", "телефон"}
	mobileNames = []string{"mobile", "mobilenumber", "mobilephone", "msisdn"}

	// These match a whole name, so that "Manager's mobile" does not displace "Phone".
	mobileLike = regexp.MustCompile(`^(contact|customer|primary|personal|phone|telefono?|tel[eé]fono|t[eé]l[eé]phone|номер|телефон|тел)?` +
		`(mobile?|mob|cell|cellular|sms|gsm|handy|m[oó]vil|cell?ular|cellulare|portable|моб|моб[иі]льн(ый|ий|ого)|сот|сотов(ый|ого)|ұялы)` +
		`(phone|tel|telephone|telefon|телефона?|тел)?(number|num|no|nr|nummer|номер)?1?$`)
	phoneLike = regexp.MustCompile(`^(contact|customer|primary|номер|контактный)?` +
		`(phone|tel|t[eé]l[eé]phone|tel[eé]fon[eo]?|телефона?|тел)(number|num|no|nr|nummer)?$`)
	phoneRelated = regexp.MustCompile(`phone|mobil|msisdn|tel[eé]fon|телефон|мобильн`)
	notRecipient = regexp.MustCompile(`fax|факс|pager|sender`)
)

func rankOf(name string) int {
	switch folded, bare := fold(name), letters(name); {
	case folded == "to":
		return rankTo
	case slices.Contains(mobileNames, folded):
		return rankMobile
	case mobileLike.MatchString(bare):
		return rankMobileLike
	case slices.Contains(phoneNames, folded):
		return rankPhone
	case phoneLike.MatchString(bare):
		return rankPhoneLike
	case phoneRelated.MatchString(bare):
		return rankRelated
	}
	return rankNone
}

var sendTimeName = regexp.MustCompile(`^(` +
	`(sms|message)?send(ing)?(date(and)?time|date|time|day|on|after|when)|(date|time|when)tosend|` +
	`scheduled?(send)?(at|for|on|datetime|date|time)|schedule|scheduled|deliver(at|on|after)|notbefore|` +
	`(дата|время|датаивремя)(отправки|рассылки)|когдаотправить)(utc|local)?$`)

// isSendTime reports whether a name that is no field's says when to send.
func isSendTime(name string) bool { return sendTimeName.MatchString(letters(name)) }

// consent is what a yes in a column means.
type consent int

const (
	notConsent consent = iota
	yesAgrees
	yesRefuses
)

var (
	aboutSMS     = regexp.MustCompile(`sms|text|смс`)
	agreeing     = regexp.MustCompile(`accept|consent|opt(ed)?in|subscri|marketing|permi|allow|agree|(ok|can)(to)?(sms|text)|согласи|подпис`)
	refusing     = regexp.MustCompile(`opt(ed)?out|unsubscri|dono?t|^no(sms|text)|stop|отказ|отпис`)
	aboutConsent = regexp.MustCompile(`(date|time|timestamp|updatedat|source|level|method|reason|text)$|дата`)
	anyChannel   = regexp.MustCompile(`^(consent|opt(ed)?(in|out)|donotcontact|согласие(нарассылку)?|отказотрассылки)$`)
)

func consentOf(name string) consent {
	bare := letters(name)
	// In "Consent text" the text is the form's, and in "Do not text" it is the SMS.
	detail := aboutConsent.MatchString(bare) && !strings.HasSuffix(bare, "totext") && !strings.HasSuffix(bare, "ttext") && bare != "cantext"
	switch {
	case detail, !aboutSMS.MatchString(bare) && !anyChannel.MatchString(bare):
		return notConsent
	case refusing.MatchString(bare):
		return yesRefuses
	case agreeing.MatchString(bare):
		return yesAgrees
	}
	return notConsent
}

var (
	yesWords = []string{"yes", "y", "true", "t", "1", "x", "on", "✓", "✔", "да", "истина", "ja", "wahr", "oui", "vrai", "si", "sí", "sim"}
	noWords  = []string{"no", "n", "false", "f", "0", "off", "нет", "ложь", "nein", "falsch", "non", "faux", "não"}

	agreedWords  = []string{"subscribed", "optedin", "optin", "granted", "accepted", "confirmed", "согласен", "согласна"}
	refusedWords = []string{
		"unsubscribed", "notsubscribed", "nonsubscribed", "neversubscribed", "optedout", "optout",
		"denied", "declined", "revoked", "pending", "stop", "отказ",
	}
)

// agrees reads a cell of a consent column. A date is that of a yes, and an empty cell
// is a box that was not ticked.
func (c consent) agrees(cell string) (agrees, known bool) {
	switch word := strings.TrimSuffix(fold(cell), ".0"); {
	case slices.Contains(yesWords, word), date.MatchString(cell):
		return c == yesAgrees, true
	case slices.Contains(noWords, word), word == "":
		return c == yesRefuses, true
	default:
		agrees = slices.Contains(agreedWords, word)
		return agrees, agrees || slices.Contains(refusedWords, word)
	}
}

func (c consent) isAnswer(cell string) bool {
	_, known := c.agrees(cell)
	return known
}

var (
	date   = regexp.MustCompile(`^(\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./](\d{4}|\d\d))($|[ T]\d\d?:)`)
	amount = regexp.MustCompile(`^(-.*|[\d\p{Zs}]+\.(\d?[1-9]|[1-9]0))$`)
)

// isNumber reports whether a cell looks like a phone number, be it a wrong one.
func isNumber(cell string) bool {
	cell = numberIn(cell)
	digits := 0
	for _, r := range cell {
		if unicode.IsDigit(r) {
			digits++
		} else if !strings.ContainsRune("+＋()（）./−", r) && !unicode.In(r, unicode.Zs, unicode.Pd, unicode.Cf) {
			return scientific.MatchString(cell)
		}
	}
	return digits >= 7 && digits <= 17 && !date.MatchString(cell) && !amount.MatchString(cell)
}

// numberIn returns a cell's number: the first, where Google Contacts has joined several.
func numberIn(cell string) string {
	first, _, _ := strings.Cut(unguard(cell), " ::: ")
	return first
}

// unguard removes what exports put around a number so that a spreadsheet keeps it
// as text: ="+7701…" or '+7701….
func unguard(cell string) string {
	if inner, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(inner, `"`) {
		return strings.TrimSuffix(inner, `"`)
	}
	if len(cell) > 1 && cell[0] == '\'' && strings.IndexByte("+(0123456789", cell[1]) >= 0 {
		return cell[1:]
	}
	return cell
}
