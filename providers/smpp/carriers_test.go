package smpp

import (
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
)

func TestCarriers(t *testing.T) { esmetest.Carriers(t, New, "smpp") }

func TestFlash(t *testing.T) {
	for _, c := range []struct {
		alphabet message.Encoding
		text     string
		coding   byte
	}{
		{message.GSM7, "a@b €", 0x10}, {message.GSM7, "Сәлем", 0x18}, {message.GSM7, strings.Repeat("x", 200), 0x10},
		{message.Latin1, "Code 1234", 0x10}, {message.Latin1, "a@b", 0x18}, {message.ASCII, "a_b", 0x18},
	} {
		cfg, m := account(), text(c.text)
		cfg.DefaultAlphabet, m.Flash = c.alphabet, true
		var got string
		for _, part := range esmetest.New(t, New, cfg, smscsim.Options{}).Wire(m) {
			if got += part.Text; !part.Flash || part.DataCoding != c.coding {
				t.Errorf("%+v: got %+v", c, part)
			}
		}
		if got != c.text {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
