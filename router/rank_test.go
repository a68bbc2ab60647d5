package router

import (
	"fmt"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/delivery"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// partsSender needs a part for each so many bytes.
type partsSender struct {
	providers.Sender
	size int
}

func (s partsSender) Prepare(m providers.Message) (providers.Shape, error) {
	return providers.Shape{Parts: (len(m.Text) + s.size - 1) / s.size, Submits: 1}, nil
}

// tableOf returns a table with one route. Each provider is a name, a colon and its settings,
// and needs a part for 160 bytes, or for 70 if its name is narrow.
func tableOf(t *testing.T, choose config.Choose, providers ...string) *Table {
	t.Helper()
	text, names := "providers:\n", []string{}
	for _, p := range providers {
		name, settings, _ := strings.Cut(p, ":")
		text, names = text+fmt.Sprintf("  %s: {type: smpp, addr: 'h:1', system_id: a, %s}\n", name, settings), append(names, name)
	}
	cfg, err := config.Parse(fmt.Appendf(nil, "%sroutes: [{providers: [%s], choose: %s}]", text, strings.Join(names, ", "), choose))
	if err != nil {
		t.Fatal(err)
	}
	table := &Table{Routes: cfg.Routes, Accounts: map[string]*Account{}}
	for name, p := range cfg.Providers {
		table.Accounts[name] = &Account{p, partsSender{size: 160}}
	}
	if narrow := table.Accounts["narrow"]; narrow != nil {
		narrow.Sender = partsSender{size: 70}
	}
	return table
}

const almaty = "+77015550101"

func ranking(table *Table, job message.Job, rates delivery.Rates) []string {
	d, _ := table.route(job, func() delivery.Rates { return rates })
	return d.Providers
}

func TestCheapestComparesTheWholeMessage(t *testing.T) {
	table := tableOf(t, config.ChooseCheapest, "unpriced:", "wide: prices: {KZ: 0.015, US: 0.01}", "narrow: prices: {default: 0.01}")
	for _, c := range []struct {
		to            string
		length, limit int
		want          string
	}{
		{almaty, 70, 0, "[narrow wide unpriced]"},
		{almaty, 71, 0, "[wide narrow unpriced]"},
		{"+12025550123", 70, 0, "[wide narrow unpriced]"}, // a tie
		{"+447700900123", 600, 0, "[narrow unpriced wide]"},
		{"+447700900123", 71, 1, "[unpriced wide narrow]"},
	} {
		if got := fmt.Sprint(ranking(table, message.Job{To: c.to, Text: strings.Repeat("a", c.length), MaxParts: c.limit}, nil)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
	if got := fmt.Sprint((&Chooser{Table: func() *Table { return table }}).BacksUp("unpriced")); got != "[wide narrow]" {
		t.Errorf("the first in the list backs up %s", got)
	}
}

func TestBest(t *testing.T) {
	table := tableOf(t, config.ChooseBest, "dear: prices: {KZ: 0.02}", "cheap: prices: {KZ: 0.01}", "blind: receipts: false, prices: {KZ: 0}")
	only := func(delivered, jobs int) map[string]delivery.Count {
		count := delivery.Count{Jobs: jobs, Delivered: delivered}
		return map[string]delivery.Count{"KZ": count, delivery.AllCountries: count}
	}
	also := func(here, abroad map[string]delivery.Count) map[string]delivery.Count {
		return map[string]delivery.Count{"KZ": here["KZ"], delivery.AllCountries: abroad["KZ"]}
	}
	for name, c := range map[string]struct {
		rates delivery.Rates
		want  string
	}{
		"nothing is known":             {nil, "[cheap dear blind]"},
		"about equal":                  {delivery.Rates{"cheap": only(470, 500), "dear": only(485, 500)}, "[cheap dear blind]"},
		"clearly worse":                {delivery.Rates{"cheap": only(400, 500), "dear": only(485, 500)}, "[dear blind cheap]"},
		"a few misses":                 {delivery.Rates{"cheap": only(1, 4), "dear": only(20, 20)}, "[cheap dear blind]"},
		"silent, and the rest untried": {delivery.Rates{"cheap": only(0, 10)}, "[dear blind cheap]"},
		"untried against the perfect":  {delivery.Rates{"dear": only(500, 500)}, "[cheap dear blind]"},
		"silent in other countries":    {delivery.Rates{"cheap": also(only(5, 5), only(5, 500))}, "[dear blind cheap]"},
		"only in other countries":      {delivery.Rates{"cheap": also(only(480, 500), only(480, 5000))}, "[cheap dear blind]"},
		"only in this country":         {delivery.Rates{"cheap": also(only(0, 20), only(480, 500))}, "[dear blind cheap]"},
		"accepting proves nothing":     {delivery.Rates{"cheap": only(430, 500), "blind": only(500, 500)}, "[cheap dear blind]"},
		"both are poor":                {delivery.Rates{"cheap": only(0, 500), "dear": only(200, 500)}, "[blind dear cheap]"},
		"all are poor":                 {delivery.Rates{"cheap": only(0, 500), "dear": only(0, 500), "blind": only(0, 500)}, "[cheap dear blind]"},
	} {
		if got := fmt.Sprint(ranking(table, message.Job{ID: "job", To: almaty, Text: "Hi"}, c.rates)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestOneJobInTwentyMeasuresTheOthers(t *testing.T) {
	table := tableOf(t, config.ChooseBest, "a:", "b:", "c:", "blind: receipts: false")
	orders := map[string]int{}
	for i := range 4000 {
		orders[fmt.Sprint(ranking(table, message.Job{ID: fmt.Sprint("order-", i), To: "+447700900123", Text: "Hi"}, nil))]++
	}
	b, c := orders["[b a c blind]"], orders["[c a b blind]"]
	if len(orders) != 3 || min(b, c) < 70 || max(b, c) > 130 {
		t.Errorf("got %v", orders)
	}
}
