package config

import (
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
)

func TestLimitDefaults(t *testing.T) {
	c := mustParse(t, "limits: [{per: number, prefix: 7701, country: kz, priority: 3, max: 5, in: 10m}]")
	equal(t, c.Limits, []Limit{{
		Name: "limits[1]", Per: PerNumber, Max: 5, In: 10 * time.Minute, Count: CountJobs,
		Conditions: Conditions{Prefix: []string{"+7701"}, Country: []string{"KZ"}, Priority: []message.Priority{message.Urgent}},
	}})
	equal(t, c.Limits[0].Scope(), `number jobs 600000000000 prefix["+7701"] country["KZ"] priority["urgent"]`)
	equal(t, len(mustParse(t, "limits:\n").Limits), 0)
}

func TestLimitAndOptInFaults(t *testing.T) {
	limit := func(keys string) string { return "limits:\n  - {" + keys + "}\n" }
	const valid = "per: number, max: 5, in: 10m"
	for text, want := range map[string]string{
		limit("max: 5, in: 1m"):                "limits[1].per: is required",
		limit("per: app, in: 1m"):              "limits[1].max: is required",
		limit("per: app, max: 5"):              "limits[1].in: is required",
		limit("per: numbr, max: 5, in: 1m"):    `did you mean "number"?`,
		limit("per: app, max: -1, in: 1m"):     "max: must be a number from 0",
		limit("per: app, max: 0.5, in: 1m"):    "max: must be a whole number of jobs",
		limit("per: app, max: 5, in: 10ms"):    "in: must be from 1s to 366d",
		limit("per: app, max: 5, in: 367d"):    "in: must be from 1s to 366d",
		limit(valid + ", count: cost"):         "no provider has prices",
		limit(valid + ", count: sms"):          "count: must be one of jobs, parts, cost",
		limit(valid + ", app: shop"):           "app[1]: is not among the apps",
		limit(valid + ", tag: []"):             "tag: is empty",
		limit(valid + ", name: a b"):           "name: a name must be",
		"opt_out: {opt_in_words: START}":       "opt_in_words: needs words",
		"opt_out: {words: A, opt_in_words: a}": "opt_in_words[1]: is also among the words that opt out",
		"opt_out: {words: A, opt_in_words: +}": "opt_in_words[1]: has no letter or digit",

		limit(valid+", name: a") + "  - {name: a, per: app, max: 1, in: 1m}":              "is also that of the limit on line 2",
		limit(valid+", tag: [a, b]") + "  - {per: number, max: 1, in: 600s, tag: [b, a]}": "counts the same as the limit on line 2",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s\ngot %v, want only %s", text, err, want)
		}
	}
}
