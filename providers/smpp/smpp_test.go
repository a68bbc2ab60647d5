package smpp

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func account() config.Provider { return providertest.Config("smpp") }

func text(s string) providers.Message { return providertest.Message(esmetest.To, s) }

func TestConform(t *testing.T) {
	for concat, bind := range map[string]string{"udh": "transceiver", "sar": "pair", "payload": "transceiver"} {
		t.Run(concat+" "+bind, func(t *testing.T) { providertest.Conform(t, New, esmetest.Vendor("smpp", bind, concat)) })
	}
}

func TestDocs(t *testing.T) {
	const page = "../../docs/providers/smpp.md"
	providertest.CheckDoc(t, page, "errors", providertest.ErrorTable(errorTable))
	providertest.CheckDoc(t, page, "causes", esmetest.CauseTable(causes))

	words := map[esme.State][]string{}
	for _, word := range slices.Sorted(maps.Keys(esme.States)) {
		words[esme.States[word]] = append(words[esme.States[word]], word)
	}
	var rows [][]string
	for state, list := range words {
		reason := strings.ReplaceAll("`"+string(state.Reason)+"`", "``", "")
		rows = append(rows, []string{strings.Join(list, ", "), "`" + string(state.Status) + "`", reason})
	}
	slices.SortFunc(rows, func(a, b []string) int { return cmp.Or(cmp.Compare(a[1], b[1]), cmp.Compare(a[0], b[0])) })
	providertest.CheckDoc(t, page, "states", providertest.Markdown(slices.Insert(rows, 0, []string{"State", "Status", "Reason"})))
}

func TestEveryRow(t *testing.T) {
	providertest.CheckTable(t, errorTable)
	r := esmetest.New(t, New, account(), smscsim.Options{Script: esmetest.Obey})
	r.WalkCauses(causes)

	rows := maps.Clone(errorTable.Rows)
	rows["0x401"] = errorTable.Default
	for code, want := range rows {
		if got := r.Send(r.Submits(code)[0]).Err; got == nil || *got != (providers.Error{Rule: want, Code: code}) {
			t.Errorf("%s: got %v, want %+v", code, got, want)
		}
		if code == "0x04" { // it ends the bind
			<-r.Conn.Done()
			r.Conn = providertest.Connect(t, r, &r.Inbox)
		}
	}
}

func TestARefusedSettingPausesTheAccount(t *testing.T) {
	cfg := account()
	cfg.ServiceType = "TOOLONG"
	r := esmetest.New(t, New, cfg, smscsim.Options{})
	if got := r.Send(r.Submits("hi")[0]).Err; got == nil || got.Code != "0x15" || got.Action != providers.Pause {
		t.Errorf("got %#v", got)
	}
	if got := errorTable.Error("0x07"); got.Action != providers.Pause {
		t.Errorf("got %#v", got)
	}
}

func TestOverride(t *testing.T) {
	cfg := account()
	cfg.Errors = map[string]providers.Rule{"1025": {Action: providers.Stop, Reason: message.ReasonNoCredit}}
	r := esmetest.New(t, New, cfg, smscsim.Options{Script: esmetest.Obey})
	if got := r.Send(r.Submits("0x401")[0]).Err; got == nil || got.Action != providers.Stop || got.Code != "0x401" {
		t.Errorf("got %+v", got)
	}
}

func TestBadSettings(t *testing.T) {
	for want, change := range map[string]func(*config.Provider){
		`errors: "busy"`: func(c *config.Provider) { c.Errors = map[string]providers.Rule{"busy": {}} },
		"from: ":         func(c *config.Provider) { c.From = "Acme Corporation" },
		"NUL":            func(c *config.Provider) { c.SystemID = "a\x00b" },
		"tls.ca":         func(c *config.Provider) { c.TLS = config.TLS{Enabled: true, CA: "missing.pem"} },
	} {
		cfg := account()
		change(&cfg)
		if _, err := New(cfg, zap.NewNop()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %s", err, want)
		}
	}
}

func TestSenders(t *testing.T) {
	cfg := account()
	cfg.From = ""
	r := esmetest.New(t, New, cfg, smscsim.Options{})
	type address struct {
		ton, npi byte
		value    string
	}
	for from, want := range map[string]address{
		"":                  {0, 0, ""},
		"Shop-24":           {5, 0, "Shop-24"},
		"54321":             {3, 0, "54321"},
		"+12025550123":      {1, 1, "12025550123"},
		"+1 (202) 555-0123": {1, 1, "12025550123"},
		"12025550123":       {1, 1, "12025550123"},
		"07700900123":       {0, 1, "07700900123"},
	} {
		m := text("hi")
		m.From = from
		got := r.Wire(m)[0]
		if (address{got.SourceTON, got.SourceNPI, got.From}) != want || (address{got.DestTON, got.DestNPI, got.To}) != (address{1, 1, "77015550101"}) {
			t.Errorf("%q: got %+v, want %+v", from, got, want)
		}
	}
	for _, from := range []string{"Twelve chars", "Дүкен", "a\x00b", strings.Repeat("1", 21)} {
		m := text("hi")
		m.From = from
		_, err := r.Prepare(m)
		if problem, ok := errors.AsType[*message.Error](err); !ok || problem.Reason != message.ReasonInvalidSender {
			t.Errorf("%q: got %v, want invalid_sender", from, err)
		}
	}
}

func TestSettingsReachTheWire(t *testing.T) {
	cfg := account()
	cfg.SourceTON, cfg.SourceNPI, cfg.DestTON, cfg.DestNPI = new(uint8(0)), new(uint8(9)), new(uint8(2)), new(uint8(8))
	cfg.ServiceType, cfg.Receipts = "CMT", false
	got := esmetest.New(t, New, cfg, smscsim.Options{}).Wire(text("hi"))[0]
	if [...]byte{got.SourceTON, got.SourceNPI, got.DestTON, got.DestNPI, got.RegisteredDelivery} != [...]byte{0, 9, 2, 8, 0} || got.ServiceType != "CMT" {
		t.Errorf("got %+v", got)
	}
}

func TestCodingZero(t *testing.T) {
	for alphabet, want := range map[message.Encoding]string{message.GSM7: "\x61\x00\x62\x11\x7E", message.Latin1: "\x61\x40\x62\x5F\xFC"} {
		cfg := account()
		cfg.DefaultAlphabet = alphabet
		if got := esmetest.New(t, New, cfg, smscsim.Options{}).Wire(text("a@b_ü"))[0]; string(got.ShortMessage) != want || got.DataCoding != 0 {
			t.Errorf("%s: % X in coding %d", alphabet, got.ShortMessage, got.DataCoding)
		}
	}
}

func TestValidity(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	for left, want := range map[time.Duration]string{
		-time.Hour:                   "000000000001000R",
		2*time.Hour + 59*time.Second: "0000000200",
		365 * 24 * time.Hour:         "000030000000000R",
	} {
		m := text("hi")
		m.Deadline = time.Now().Add(left)
		if got := r.Wire(m)[0].Validity; !strings.HasPrefix(got, want) {
			t.Errorf("%v left: %q, want %q", left, got, want)
		}
	}
}

func TestPartsShareAReference(t *testing.T) {
	for _, concat := range []string{"udh", "sar"} {
		cfg := account()
		cfg.Concat = concat
		parts := esmetest.New(t, New, cfg, smscsim.Options{}).Wire(text(strings.Repeat("x", 400)))
		for i, p := range parts {
			if p.Part != i+1 || p.Of != 3 || p.Reference != parts[0].Reference || (p.ESMClass == 0x40) != (concat == "udh") {
				t.Errorf("%s: submit %d is %+v", concat, i, p)
			}
		}
	}
}

func TestMorePartsThanAHeaderCounts(t *testing.T) {
	_, err := esmetest.New(t, New, account(), smscsim.Options{}).Prepare(text(strings.Repeat("x", 255*153+1)))
	if problem, ok := errors.AsType[*message.Error](err); !ok || problem.Reason != message.ReasonTooLong {
		t.Errorf("got %v", err)
	}
}
