package jobfile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/unicode/norm"

	"github.com/smsq-io/smsq/message"
)

// Fields holds a job's fields as text, as flags and cells do, under their JSON
// names. An empty one is absent.
type Fields map[string]string

// Job validates the fields as one job.
func (f Fields) Job(region string) (message.Job, error) {
	data, err := f.appendTo([]byte("{"))
	if err != nil {
		return message.Job{}, err
	}
	return parseJob(closeObject(data), region)
}

// appendTo adds the fields to an open JSON object, each with a comma after it.
func (f Fields) appendTo(object []byte) (_ []byte, err error) {
	for _, name := range slices.Sorted(maps.Keys(f)) {
		if f[name] == "" {
			continue
		}
		object = append(strconv.AppendQuote(object, name), ':')
		if raw := literal(name, f[name]); raw != "" {
			object = append(object, raw...)
		} else if object, err = jsontext.AppendQuote(object, f[name]); err != nil {
			return nil, fmt.Errorf("%s holds invalid UTF-8", name)
		}
		object = append(object, ',')
	}
	return object, nil
}

func closeObject(object []byte) []byte {
	if last := len(object) - 1; object[last] == ',' {
		object = object[:last]
	}
	return append(object, '}')
}

var zeroFraction = regexp.MustCompile(`[.,]00?$`)

// literal returns the JSON of a field that is not free text. For text that is no
// such value it returns "", and ParseJob then says what the field must be.
func literal(field, text string) string {
	switch field {
	case "transliterate", "flash":
		switch strings.ToLower(text) {
		case "true", "yes", "y", "1":
			return "true"
		case "false", "no", "n", "0":
			return "false"
		}
	case "priority":
		if text = strings.ToLower(text); text == "low" { // as Outlook and most trackers call it
			text = string(message.Bulk)
		}
		quoted, _ := jsontext.AppendQuote(nil, strings.TrimSuffix(text, ".0"))
		return string(quoted)
	case "max_parts":
		if n, err := strconv.Atoi(zeroFraction.ReplaceAllString(text, "")); err == nil {
			return strconv.Itoa(n)
		}
	case "metadata", "tlvs":
		if jsontext.Value(text).IsValid() {
			return text
		}
	}
	return ""
}

// fold makes "Send At", "send-at" and "sendAt" one name.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

var jobFields = []string{
	"id", "to", "from", "text", "priority", "send_at", "expires_at", "ttl",
	"provider", "transliterate", "max_parts", "flash", "tlvs", "campaign", "tag", "metadata",
}

// checkSpelling refuses a name that is nearly that of a time field. Other unknown
// names are only data, but a misspelt send_at must not send now.
func checkSpelling(name string) error {
	bare := timeName(name)
	for _, field := range []string{"send_at", "expires_at"} {
		if levenshtein.ComputeDistance(bare, fold(field)) <= 1 || isAnagram(bare, fold(field)) {
			return fmt.Errorf("%q looks like a misspelt %s; name it %s, or give --ignore '%[1]s'", name, field, field)
		}
	}
	return nil
}

func isAnagram(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}
