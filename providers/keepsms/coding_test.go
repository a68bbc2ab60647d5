package keepsms

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

func TestCheapest(t *testing.T) {
	x := func(n int) string { return strings.Repeat("x", n) }
	shape := func(enc message.Encoding, parts int, form string) providers.Shape {
		return providers.Shape{Encoding: enc, Parts: parts, Form: form}
	}
	for _, c := range []struct {
		text  string
		trsec bool
		want  providers.Shape
	}{
		{"é" + x(159), false, shape(message.GSM7, 1, "")},
		{x(306), false, shape(message.GSM7, 2, "")},
		{x(307), false, shape(message.GSM7, 3, "")},
		{"ã" + x(154), false, shape(message.GSM7PT, 1, "")},
		{"ã" + x(155), false, shape(message.GSM7PT, 2, "")},
		{"ã€" + x(153), false, shape(message.GSM7PT, 2, "")},
		{"ã" + x(297), false, shape(message.GSM7PT, 2, "")},
		{"ã" + x(298), false, shape(message.GSM7PT, 3, "")},
		{"ã" + x(147) + "€" + x(148), false, shape(message.GSM7PT, 3, "")},
		{"î" + x(69), false, shape(message.UCS2, 1, "")},
		{"î" + x(134), false, shape(message.UCS2, 3, "")},
		{"ãîº" + x(158), true, shape(message.GSM7, 1, formTrsec)},
		{"plain", true, shape(message.GSM7, 1, "")},
		{"ã 🚀", true, shape(message.UCS2, 1, "")},
		{"º", true, shape(message.UCS2, 1, "")},
	} {
		if got := cheapest(c.text, c.trsec); got != c.want {
			t.Errorf("%.12q, %d bytes: got %+v, want %+v", c.text, len(c.text), got, c.want)
		}
	}
}

func TestTheGatewayChargesWhatWeCount(t *testing.T) {
	for _, trsec := range []bool{false, true} {
		charged := make(chan sim.Accepted, 1)
		_, web := simulate(t, func(a sim.Accepted) { charged <- a })
		cfg := account(web.URL)
		cfg.Trsec = trsec
		p := open(t, cfg)
		conn := providertest.Connect(t, p, nil)

		random := rand.New(rand.NewPCG(1, 2))
		for _, alphabet := range []string{"xé€[", "x€" + portuguese, "xÈÌÒÙîûÎÛºª" + portuguese, "xã🚀"} {
			letters := []rune(alphabet)
			for range 25 {
				text := make([]rune, 1+random.IntN(500))
				for i := range text {
					text[i] = letters[random.IntN(len(letters))]
				}
				submits := providertest.Submits(t, p, providertest.Message("+5511966554433", string(text)))
				if err := conn.Send(t.Context(), submits)[0].Err; err != nil {
					t.Fatalf("%q: %v", string(text), err)
				}
				got, shape := <-charged, submits[0].Shape
				if got.SMS != shape.Parts || (shape.Form == "" && got.Text != string(text)) {
					t.Fatalf("%q as %s in %d parts: the gateway took %+v", string(text), shape.Encoding, shape.Parts, got)
				}
			}
		}
	}
}
