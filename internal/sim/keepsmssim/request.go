package keepsmssim

import (
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

type request struct {
	To       []string `json:"to"`
	Text     string   `json:"text"`
	From     string   `json:"from"`
	Coding   string   `json:"coding"`
	Schedule string   `json:"fSend"`
	Parts    int      `json:"parts"`
	Trsec    int      `json:"trsec"`
	DLRURL   string   `json:"dlr-url"`
}

// check returns the code with which a request is refused, or 0.
func (r request) check() int {
	senderLimit := 11
	if strings.Trim(r.From, "0123456789") == "" {
		senderLimit = 15
	}
	schedule, scheduleErr := time.Parse("20060102150405", r.Schedule)
	switch sms := r.sms(); {
	case r.recipients() == 0:
		return 102
	case r.Text == "":
		return 104
	case r.From == "":
		return 106
	case utf8.RuneCountInString(r.From) > senderLimit:
		return 107
	case r.Schedule != "" && (scheduleErr != nil || time.Until(schedule) > 30*24*time.Hour):
		return 108
	case r.DLRURL != "" && !httpsim.Callable(fill(r.DLRURL, sim.Accepted{}, "")):
		return 109
	case r.Parts < 1 || r.Parts > 255:
		return 110
	case sms == 0:
		return 113
	case sms > r.Parts:
		return 105
	}
	return 0
}

func (r request) recipients() (n int) {
	for _, to := range r.To {
		if valid(to) {
			n++
		}
	}
	return n
}

// coding has the room in a lone SMS and in a part, and the room that a character
// takes, which is 0 if the coding lacks it.
type coding struct {
	single, part int
	width        func(rune) int
}

var codings = map[string]coding{
	"gsm":    {160, 153, gsmWidth},
	"utf-16": {70, 67, utf16.RuneLen},
	"gsm-pt": {155, 149, func(c rune) int {
		if strings.ContainsRune("ÀÁÂÃÊÍÓÔÕÚáâãçêíóôõú", c) {
			return 1
		}
		return gsmWidth(c)
	}},
}

func gsmWidth(c rune) int {
	if !smstext.Fits(string(c), message.GSM7) {
		return 0
	}
	return len(smstext.Encode(string(c), message.GSM7))
}

// sms returns how many SMS the text needs, or 0 if its coding cannot carry it.
func (r request) sms() int {
	coding, known := codings[r.Coding]
	if !known {
		return 0
	}
	total, parts, used := 0, 1, 0
	for _, c := range r.Text {
		width := coding.width(c)
		if width == 0 {
			return 0
		}
		if used+width > coding.part {
			parts, used = parts+1, 0
		}
		total, used = total+width, used+width
	}
	if total <= coding.single {
		return 1
	}
	return parts
}

// stripAccents is what trsec does.
func stripAccents(text string) string {
	return strings.Map(func(c rune) rune {
		switch {
		case c == 'ç':
			return 'Ç'
		case c == 'º', c == 'ª':
			return -1
		case strings.ContainsRune("áíóúÁÍÓÚÀÈÌÒÙÕõâêîôûÂÊÎÔÛãÃ", c):
			c, _ = utf8.DecodeRuneInString(norm.NFD.String(string(c)))
		}
		return c
	}, text)
}
