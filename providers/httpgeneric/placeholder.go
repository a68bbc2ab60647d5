package httpgeneric

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// textSample stands for any text when a template is tried out. Unescaped or
// unquoted, it breaks JSON and XML.
const textSample = `x "<&`

// placeholder is what {{name}} stands for.
type placeholder struct {
	name  string
	value func(providers.Submit) string
	// samples stand for its values when a template is tried out. Only a choice has two that differ.
	samples [2]string
}

// options are the key=value pairs that follow a placeholder's name.
type options map[string]string

// maker makes a placeholder from its options.
type maker struct {
	keys []string
	make func(options) (p placeholder, ok bool)
	// usage says how to write the options, and reads on from "give {{name}}".
	usage string
}

// placeholders holds the makers by name.
type placeholders map[string]maker

func placeholdersOf(cfg config.Provider) placeholders {
	ps := placeholders{
		"ttl": {[]string{"min", "max", "unit"}, ttl,
			"durations and one of the units ms, s, m and h, as in {{ttl min=20s max=7d unit=ms}}"},
		"expires": {[]string{"min", "max", "format"}, expires,
			"durations and the format rfc3339 or unix, as in {{expires min=1m max=3d format=unix}}"},
		"sender_pool": {[]string{"unless"}, senderPool(cfg.SenderPool), "no options, or unless=from"},
	}
	ps.plain("to", textSample, func(s providers.Submit) string { return s.To })
	ps.plain("to_digits", "1", func(s providers.Submit) string { return strings.TrimPrefix(s.To, "+") })
	ps.plain("from", textSample, func(s providers.Submit) string { return s.From })
	ps.plain("from_digits", textSample, func(s providers.Submit) string { return strings.TrimPrefix(s.From, "+") })
	ps.plain("text", textSample, func(s providers.Submit) string { return s.Text })
	ps.plain("id", textSample, func(s providers.Submit) string { return s.ID })
	ps.plain("ref", textSample, func(s providers.Submit) string { return s.Ref })
	ps.plain("tag", textSample, func(s providers.Submit) string { return s.Tag })
	ps.plain("parts", "1", func(s providers.Submit) string { return strconv.Itoa(s.Shape.Parts) })

	hookURL := string(cfg.HookURL)
	if hookURL != "" {
		hookURL += cfg.Request.HookSuffix
	}
	for name, value := range map[string]string{
		"login":      cfg.Login,
		"account":    cmp.Or(cfg.Account, cfg.Login),
		"password":   string(cfg.Password),
		"basic_auth": base64.StdEncoding.EncodeToString([]byte(cfg.Login + ":" + string(cfg.Password))),
		"hook_url":   hookURL,
	} {
		ps.plain(name, textSample, func(providers.Submit) string { return value })
	}

	ps.choice("encoding", "gsm7", "ucs2", "gsm7=0 ucs2=8", func(s providers.Submit) bool { return s.Shape.Encoding == message.GSM7 })
	ps.choice("flash", "yes", "no", "yes=true no=false", func(s providers.Submit) bool { return s.Flash })
	ps.choice("receipts", "yes", "no", "yes=1 no=0", func(providers.Submit) bool { return cfg.Receipts })
	return ps
}

func like(sample string, value func(providers.Submit) string) placeholder {
	return placeholder{value: value, samples: [2]string{sample, sample}}
}

func (ps placeholders) plain(name, sample string, value func(providers.Submit) string) {
	ps[name] = maker{usage: "no options", make: func(options) (placeholder, bool) { return like(sample, value), true }}
}

// choice adds a placeholder that stands for one of two values, which its options give.
func (ps placeholders) choice(name, first, second, example string, isFirst func(providers.Submit) bool) {
	ps[name] = maker{
		keys:  []string{first, second},
		usage: fmt.Sprintf("the provider's two values, as in {{%s %s}}", name, example),
		make: func(o options) (placeholder, bool) {
			values := [2]string{o[first], o[second]}
			return placeholder{samples: values, value: func(s providers.Submit) string {
				if isFirst(s) {
					return values[0]
				}
				return values[1]
			}}, len(o) == 2
		},
	}
}

func senderPool(pool string) func(options) (placeholder, bool) {
	return func(o options) (placeholder, bool) {
		unless, yields := o["unless"]
		return like(textSample, func(s providers.Submit) string {
			if yields && s.From != "" {
				return ""
			}
			return pool
		}), !yields || unless == "from"
	}
}

var units = map[string]time.Duration{"ms": time.Millisecond, "s": time.Second, "m": time.Minute, "h": time.Hour}

func ttl(o options) (placeholder, bool) {
	v, ok := validityOf(o)
	unit, known := units[cmp.Or(o["unit"], "s")]
	return like("1", func(s providers.Submit) string {
		left := v.clamp(time.Until(s.Deadline))
		n := left / unit
		if n*unit < v.shortest {
			n++
		}
		return strconv.FormatInt(int64(n), 10)
	}), ok && known
}

func expires(o options) (placeholder, bool) {
	v, ok := validityOf(o)
	at := func(s providers.Submit) time.Time {
		now := time.Now()
		return now.Add(v.clamp(s.Deadline.Sub(now))).UTC()
	}
	if o["format"] == "unix" {
		return like("1", func(s providers.Submit) string { return strconv.FormatInt(at(s).Unix(), 10) }), ok
	}
	return like(textSample, func(s providers.Submit) string { return at(s).Format(time.RFC3339) }),
		ok && cmp.Or(o["format"], "rfc3339") == "rfc3339"
}

// validity is the range of lifetimes that a provider takes.
type validity struct{ shortest, longest time.Duration }

func validityOf(o options) (validity, bool) {
	shortest, longest := message.Duration(time.Second), message.Duration(math.MaxInt64)
	for key, d := range map[string]*message.Duration{"min": &shortest, "max": &longest} {
		if text, set := o[key]; set && d.UnmarshalText([]byte(text)) != nil {
			return validity{}, false
		}
	}
	return validity{time.Duration(shortest), time.Duration(longest)}, 0 < shortest && shortest <= longest
}

func (v validity) clamp(left time.Duration) time.Duration {
	return min(max(left, v.shortest), v.longest)
}

var firstWord = regexp.MustCompile(`^[\w.-]{0,20}`)

// find reads what stands between the braces. What follows a slip in the braces may be
// a secret, so an error quotes one word at most.
func (ps placeholders) find(inside string) (placeholder, error) {
	words := strings.Fields(inside)
	if len(words) == 0 {
		return placeholder{}, errors.New("a placeholder has no name")
	}
	name := words[0]
	m, known := ps[name]
	if !known {
		return placeholder{}, fmt.Errorf("unknown placeholder {{%s}}; there are %s",
			firstWord.FindString(name), strings.Join(slices.Sorted(maps.Keys(ps)), ", "))
	}
	o := options{}
	for _, word := range words[1:] {
		if key, value, isPair := strings.Cut(word, "="); isPair && slices.Contains(m.keys, key) {
			o[key] = value
		}
	}
	p, ok := m.make(o)
	if !ok || len(o) != len(words)-1 {
		return placeholder{}, fmt.Errorf("give {{%s}} %s", name, m.usage)
	}
	p.name = name
	return p, nil
}
