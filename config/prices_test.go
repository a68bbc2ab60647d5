package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestPricesInlineAndFromAListBesideTheFile(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	write("b.csv", "Country;Price\nKazakhstan;0,02\n")
	path := write("smsq.yaml", fmt.Sprintf(`currency: usd
providers:
  a: {%s, prices: {+7701: 0.0110, kaz: 0.014, default: 0.05}}
  b: {%[1]s, prices: b.csv}
routes: [{providers: [a, b], choose: cheapest}]`, smpp))
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, c.Currency, "USD")
	equal(t, fmt.Sprint(c.Providers["a"].Prices.Of("+77015550101")), "0.011 true")
	equal(t, fmt.Sprint(c.Providers["a"].Prices.Of("+77775550101")), "0.014 true")
	equal(t, fmt.Sprint(c.Providers["b"].Prices.Of("+77015550101")), "0.02 true")

	write("b.csv", "Country;Price\nKazakhstan;free\nUS;1 EUR\n")
	_, err = Load(path)
	equal(t, fmt.Sprint(err), path+`: line 4: providers.b.prices: b.csv: line 2: "free" must be a price such as 0.014, from 0 to under a million`+"\n"+
		path+": line 4: providers.b.prices: b.csv: line 3: the price is in EUR, and all must be in USD; smsq converts none")
}

func TestFaultsInPricesAndChoices(t *testing.T) {
	route := func(keys, route string) string {
		return provider(smpp+keys) + "routes: [{providers: p, " + route + "}]"
	}
	for text, want := range map[string]string{
		"currency: dollars":                          "line 1: currency: must be a three-letter code",
		provider(smpp + ", prices: {KZ: 0,014}"):     "prices.014: has no price; write one with a point",
		provider(smpp + ", prices: {KZ: -1}"):        "prices.KZ: must be a price",
		provider(smpp + ", prices: {UK: 1}"):         "the code of the United Kingdom is GB",
		provider(smpp + ", prices: {Kazakhstan: 1}"): "must be a prefix such as +7701",
		provider(smpp + ", prices: {7: 1, +7: 2}"):   "prices.+7: is already set on line 2",
		provider(smpp + ", prices: 0.014"):           "as in {default: 0.014}, or the path of a price list",
		provider(smpp + ", prices: ."):               "is not a file",
		route("", "choose: cheapes"):                 `did you mean "cheapest"?`,
		route("", "choose: cheapest"):                "cheapest needs prices",
		route(", receipts: false", "choose: best"):   "best needs receipts",
		route("", "choose: best, weights: {p: 1}"):   "weights: cannot be combined with choose: best",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s\ngot %v, want only %s", text, err, want)
		}
	}
}
