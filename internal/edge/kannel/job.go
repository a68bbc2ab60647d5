package kannel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
)

const (
	// absent is the value of a number that is not given.
	absent = -1
	// mostParts lifts smsq's default limit, which a caller has no parameter for.
	mostParts      = 255
	mostRecipients = 1000
	mostMinutes    = 10 * 365 * 24 * 60
)

// limits has, for each number, the highest value that Kannel takes and the highest that smsq can honour.
var limits = []struct {
	param
	valid, honoured int
}{
	{pMClass, 3, 1}, // class 1 is what a handset does without a class
	{pPID, 255, 0},
	{pRPI, 2, 0},
	{pAltDCS, 1, 1}, // another way to write the same class
	{pMWI, 7, absent},
	{pCoding, 2, 2},
	{pCompress, 1, 0},
	{pValidity, math.MaxInt32, math.MaxInt32},
	{pDeferred, mostMinutes, mostMinutes},
	{pDLRMask, 255, 255},
	{pPriority, 3, 3},
}

// Kannel's lowest priority is its default, so it is no bulk.
var priorities = map[int]message.Priority{1: message.High, 2: message.High, 3: message.Urgent}

// number reads the digits that a value starts with, as Kannel does.
func (r *request) number(p param) int {
	value := strings.TrimLeftFunc(r.values[p], isBlank)
	rest := strings.TrimLeft(strings.TrimLeft(value, "+-"), "0123456789")
	if rest == value {
		return absent
	}
	n, err := strconv.ParseInt(value[:len(value)-len(rest)], 10, 32)
	if errors.Is(err, strconv.ErrSyntax) {
		return absent
	}
	return int(n) // one that is too large is the largest
}

// job returns what a request's jobs have in common.
func (r *request) job(now time.Time) (message.Job, *answer) {
	for _, l := range limits {
		switch n := r.number(l.param); {
		case n < absent || n > l.valid:
			return message.Job{}, misformed(l.param)
		case n > l.honoured:
			return message.Job{}, unsupported(l.param)
		}
	}
	for _, p := range []param{pUDH, pBInfo, pMetaData} {
		if r.values[p] != "" {
			return message.Job{}, unsupported(p)
		}
	}
	text, refusal := r.text()
	j := message.Job{
		From: r.values[pFrom], Text: text, Tag: strings.ToValidUTF8(r.values[pAccount], "?"), MaxParts: mostParts,
		Flash: r.number(pMClass) == 0, Priority: priorities[r.number(pPriority)],
	}
	if minutes := r.number(pDeferred); minutes > 0 {
		j.SendAt = now.Add(time.Duration(minutes) * time.Minute)
	}
	if minutes := r.number(pValidity); minutes > 0 {
		j.ExpiresAt = now.Add(time.Duration(min(minutes, mostMinutes)) * time.Minute)
	}
	return j, refusal
}

func (r *request) text() (string, *answer) {
	charset := r.values[pCharset]
	switch r.number(pCoding) {
	case 1:
		return "", rejected("Binary messages not supported")
	case 2:
		charset = cmp.Or(charset, "UTF-16BE")
	}
	switch text, err := decode(r.values[pText], charset); {
	case err != nil:
		return "", rejected("Charset or body misformed")
	case text == "":
		return "", rejected("Empty text not allowed")
	default:
		return text, nil
	}
}

// recipients returns the numbers as they were written, and how many words were none.
func (r *request) recipients() (numbers []string, dropped int, _ *answer) {
	for word := range strings.FieldsFuncSeq(r.values[pTo], isBlank) {
		if strings.Trim(word, "0123456789+-") == "" {
			numbers = append(numbers, word)
		} else {
			dropped++
		}
	}
	switch {
	case !r.given[pTo]:
		return nil, 0, rejected("Missing receiver number")
	case r.values[pTo] == "":
		return nil, 0, rejected("Empty receiver number not allowed")
	case len(numbers) == 0:
		return nil, 0, denied
	case len(numbers) > mostRecipients:
		return nil, 0, rejected(fmt.Sprintf("More than %d receivers", mostRecipients))
	}
	return numbers, dropped, nil
}
