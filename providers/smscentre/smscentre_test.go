package smscentre

import (
	"errors"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/smscentresim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const page = "../../docs/providers/smscentre.md"

func settings() config.Provider {
	cfg := providertest.Config("smscentre")
	cfg.URL = "/xml/bulk_sms.php"
	return cfg
}

func build(t testing.TB, cfg config.Provider) *Provider {
	t.Helper()
	p, err := New(cfg, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// simulate points cfg at a new simulator.
func simulate(t *testing.T, cfg *config.Provider, onAccept func(sim.Accepted)) (*smscentresim.Server, func()) {
	platform := smscentresim.New(smscentresim.Options{
		Login: providertest.Login, Password: providertest.Password, Timezone: cfg.Timezone, OnAccept: onAccept,
		Picky: cfg.Charset == charset1251, // so that the suite meets both kinds of refusal
	})
	server := httptest.NewServer(platform)
	t.Cleanup(server.Close)
	cfg.URL = config.Secret(server.URL)
	return platform, server.Close
}

// canned returns a provider whose server expects one command and gives one answer.
func canned(t *testing.T, command, answer string) *Provider {
	cfg := settings()
	cfg.URL = config.Secret(providertest.Serve(t, expect(command), providertest.Reply{Body: answer}, nil))
	return build(t, cfg)
}

func expect(command string) providertest.Request {
	if command == "" {
		return providertest.Request{}
	}
	return providertest.Request{Method: "POST", Body: `<?xml version="1.0" encoding="utf-8"?>` + "\n" +
		`<packet version="1.0"><auth login="acme" password="pw7Kq2xZ"></auth>` + command + `</packet>`}
}

func answer(code, inner string) string {
	return `<?xml version="1.0" encoding="utf-8"?>` + "\n" + `<packet version="1.0"><result type="` + code + `">` + inner + `</result></packet>`
}

func bulkOf(recipients ...string) string {
	return answer("00", `<bulk id="111" bulkid="5"><recipients><recipient `+strings.Join(recipients, "/>\n<recipient ")+`/></recipients></bulk>`)
}

func TestConformance(t *testing.T) {
	for _, charset := range []string{"utf-8", "windows-1251"} {
		t.Run(charset, func(t *testing.T) {
			t.Parallel()
			providertest.Conform(t, New, providertest.Vendor{
				Type: "smscentre", Prefix: "+38050", Lacks: []sim.Outcome{sim.Refuse, sim.NoCredit},
				Start: func(t *testing.T, cfg *config.Provider, onAccept func(sim.Accepted)) func() {
					cfg.Charset = charset
					_, stop := simulate(t, cfg, onAccept)
					return stop
				},
			})
		})
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	providertest.HTTP(t, New, settings(), providertest.Faults()...)
}

func TestSend(t *testing.T) {
	three := []providers.Message{
		providertest.Message("+380667772611", "this is a ::Field1:: message "),
		providertest.Message("+380977770511", "a<b"),
		providertest.Message("+380507777911", "test22"),
	}
	sms := func(id string) providers.Result { return providers.Result{ID: id, Batch: "5"} }
	inDoubt := providertest.Refused(providers.InDoubt, "", "")
	bad := providertest.Refused(providers.Failover, message.ReasonInvalidRequest, "01")
	cases := []providertest.Case{{
		Name: "the document's example", Messages: three,
		Request: expect(`<command name="sendmessage"><bulk id="33497559" type="sms" name="" alphaname="Acme"><data charset="lat"></data><recipients>` +
			`<recipient id="001" address="+380667772611" field1="::Field1::">this is a ::Field1:: message </recipient>` +
			`<recipient id="002" address="+380977770511">a&lt;b</recipient>` +
			`<recipient id="003" address="+380507777911">test22</recipient></recipients></bulk></command>`),
		Reply: providertest.Reply{Body: bulkOf(
			`id="001" address="+380667772611" smsid="190"`,
			`id="002" address="+380977770511" smsid="191"`,
			`id="003" address="+380507777911" smsid="192"`)},
		Want: []providers.Result{sms("190"), sms("191"), sms("192")},
	}, {
		Name: "ids repeated, unpadded and out of order", Messages: three,
		Reply: providertest.Reply{Body: bulkOf(
			`id="002" address="380507777911" smsid="192"`, `id="002" address="+380977770511" smsid="191"`, `id="1" smsid="190"`)},
		Want: []providers.Result{sms("190"), sms("191"), sms("192")},
	}, {
		Name: "recipients left out", Messages: three,
		Reply: providertest.Reply{Body: bulkOf(`id="002" smsid="191"`, `id="003" smsid=""`, `id="009" smsid="7"`)},
		Want:  []providers.Result{inDoubt, sms("191"), inDoubt},
	}, {
		Name: "a bad parameter is put to each message", Messages: three, Requests: 5,
		Reply: providertest.Reply{Body: answer("01", "")},
		Want:  []providers.Result{bad, bad, bad},
	}, {
		Name:  "a packet without a result",
		Reply: providertest.Reply{Body: `<packet version="1.0"/>`},
		Want:  []providers.Result{inDoubt},
	}, {
		Name:      "an override, and a code without its zero",
		Configure: func(cfg *config.Provider) { cfg.Errors = map[string]providers.Rule{"05": {Action: providers.Stop}} },
		Reply:     providertest.Reply{Body: answer("5", "")},
		Want:      []providers.Result{providertest.Refused(providers.Stop, message.ReasonAuthFailed, "05")},
	}}
	for _, want := range []providers.Result{
		providertest.Refused(providers.Failover, message.ReasonInvalidRequest, "01"),
		providertest.Refused(providers.Pause, message.ReasonProviderUnavailable, "02"),
		providertest.Refused(providers.Pause, message.ReasonProviderUnavailable, "03"),
		providertest.Refused(providers.Pause, message.ReasonAuthFailed, "04"),
		providertest.Refused(providers.Pause, message.ReasonAuthFailed, "05"),
		providertest.Refused(providers.InDoubt, message.ReasonProviderError, "06"),
		providertest.Refused(providers.Failover, message.ReasonOther, "77"),
	} {
		code := want.Err.Code
		cases = append(cases, providertest.Case{Name: code, Reply: providertest.Reply{Body: answer(code, "")}, Want: []providers.Result{want}})
	}
	providertest.HTTP(t, New, settings(), cases...)
}

func TestAnEmptyAccountPauses(t *testing.T) {
	server := httptest.NewServer(smscentresim.New(smscentresim.Options{Login: providertest.Login, Password: providertest.Password, Limit: 1}))
	defer server.Close()
	cfg := settings()
	cfg.URL = config.Secret(server.URL)
	p := build(t, cfg)
	conn := providertest.Connect(t, p, nil)
	send := func(text string) *providers.Error {
		return conn.Send(t.Context(), providertest.Submits(t, p, providertest.Message("+380667772611", text)))[0].Err
	}

	twoParts := strings.Repeat("x", 161)
	if got := send(twoParts); got == nil || got.Action != providers.InDoubt {
		t.Fatalf("got %#v, want the first bulk in doubt", got)
	}
	for range 5 {
		if got := send(twoParts); got == nil || got.Action != providers.Pause || got.Reason != message.ReasonNoCredit {
			t.Fatalf("got %#v, want a pause for no credit", got)
		}
	}
	if got := send("the balance covers this"); got != nil {
		t.Error(got)
	}
}

func TestFieldMarkersArriveUnchanged(t *testing.T) {
	cfg, arrived := settings(), make(chan string, 1)
	simulate(t, &cfg, func(a sim.Accepted) { arrived <- a.Text })
	p := build(t, cfg)
	for _, text := range []string{"::Field1::", "::Field4::Field2::::Field3:: ::Field4::", "::field1:: ::Field5:: ::Field2:", " a\r\n\tb "} {
		if res := p.send(t.Context(), providertest.Submits(t, p, providertest.Message("+380667772611", text))); res[0].Err != nil {
			t.Fatal(res[0].Err)
		}
		if got := <-arrived; got != text {
			t.Errorf("%q arrived as %q", text, got)
		}
	}
}

func TestPrepare(t *testing.T) {
	p := canned(t, "", "")
	for m, want := range map[providers.Message]message.Reason{
		{Text: "page\fbreak"}:        message.ReasonInvalidText,
		{Text: "\uFFFF"}:             message.ReasonInvalidText,
		{Text: "::field1::Field1::"}: message.ReasonInvalidText,
		{Text: "a", From: "A\x00"}:   message.ReasonInvalidSender,
	} {
		_, err := p.Prepare(m)
		if got, ok := errors.AsType[*message.Error](err); !ok || got.Reason != want {
			t.Errorf("%+v: error = %v, want %s", m, err, want)
		}
	}
	groups := map[string]bool{}
	for _, m := range []providers.Message{{Text: "a", From: "A"}, {Text: "b", From: "A"}, {Text: "я", From: "A"}, {Text: "a", From: "B"}} {
		groups[providertest.Submits(t, p, m)[0].Shape.Group] = true
	}
	if len(groups) != 3 {
		t.Errorf("groups = %v, want one per alphabet and sender", groups)
	}
}

func TestPollMatchesBySMSID(t *testing.T) {
	p := canned(t, `<command name="querymessage"><bulk bulkid="5"></bulk></command>`, bulkOf(
		`id="001" smsid="190" status="DELIVERED"`, `id="002" smsid="191" status="DELIVERED"`, `id="002" smsid="192" status="DELIVERED"`))
	got, err := p.Poll(t.Context(), []providers.Result{{ID: "190", Batch: "5"}, {ID: "192", Batch: "5"}})
	want := []message.Receipt{
		{ProviderID: "190", Status: message.Delivered, Code: "DELIVERED"},
		{ProviderID: "192", Status: message.Delivered, Code: "DELIVERED"},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("receipts = %+v, %v", got, err)
	}
}

func TestEveryStatus(t *testing.T) {
	for status, words := range map[message.Status][]string{
		message.Pending:     {"TOSEND", "ENROUTE", "PAUSED", "UNLISTED"},
		message.Delivered:   {"DELIVERED"},
		message.Undelivered: {"CANCELED", "FAILED", "UNDELIVERABLE", "REJECTED", "BADCOST"},
		message.Expired:     {"EXPIRED"},
		message.Unknown:     {"UNKNOWN"},
	} {
		for _, word := range words {
			got, err := canned(t, "", bulkOf(`smsid="190" status="`+word+`"`)).Poll(t.Context(), []providers.Result{{ID: "190", Batch: "5"}})
			if err != nil || len(got) != 1 || got[0].Status != status || got[0].Code != word {
				t.Fatalf("%s: receipts = %+v, %v", word, got, err)
			}
			if failed := status != message.Pending && status != message.Delivered; failed != slices.Contains(message.Reasons(), got[0].Reason) {
				t.Errorf("%s has the reason %q", word, got[0].Reason)
			}
		}
	}
}

func TestCheck(t *testing.T) {
	account, err := canned(t, `<command name="getsmslimit"></command>`, answer("00", "<smslimit>4</smslimit>")).Check(t.Context())
	if err != nil || account.Balance == nil || *account.Balance != 4 {
		t.Errorf("account = %+v, %v", account, err)
	}
	account, err = canned(t, "", answer("00", "")).Check(t.Context())
	if err != nil || account.Balance != nil || account.Note == "" {
		t.Errorf("without smslimit: account = %+v, %v", account, err)
	}
}

func TestTablesAreDocumented(t *testing.T) {
	providertest.CheckTable(t, resultCodes)
	providertest.CheckDoc(t, page, "errors", providertest.ErrorTable(resultCodes))
	rows := [][]string{{"Status", "Receipt", "Reason", "Meaning"}}
	for _, word := range providertest.Codes(statuses) {
		r := statuses[word]
		rows = append(rows, []string{"`" + word + "`", string(r.Status), string(r.Reason), r.Message})
	}
	providertest.CheckDoc(t, page, "statuses", providertest.Markdown(rows))
}
