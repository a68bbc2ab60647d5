package smscentre

import (
	"bytes"
	"testing"
	"unicode/utf8"

	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const helloIn1251 = "\xcf\xf0\xe8\xe2\xb3\xf2"

func TestEncodeWindows1251(t *testing.T) {
	batch := []providers.Submit{{Message: providertest.Message("+380667772611", "Привіт 🚀")}}
	got, err := encode(request{Command: command{Bulk: newBulk(batch)}}, charset1251)
	for _, want := range []string{`encoding="windows-1251"`, `charset="cyr"`, ">" + helloIn1251 + " &#128640;<"} {
		if err != nil || !bytes.Contains(got, []byte(want)) {
			t.Errorf("%q, %v: lacks %q", got, err, want)
		}
	}
}

func TestDecodeText(t *testing.T) {
	for _, tt := range []struct{ prolog, contentType, text, want string }{
		{`<?xml version="1.0" encoding="WINDOWS-1251"?>`, "text/html; charset=UTF-8", helloIn1251, "Привіт"},
		{"\n<?xml version='1.0' encoding='cp1251'?>", "", helloIn1251, "Привіт"},
		{"", "text/xml; charset=windows-1251", helloIn1251, "Привіт"},
		{"", "text/xml", helloIn1251, "Привіт"},
		{"\uFEFF" + `<?xml version="1.0" encoding="utf-8"?>`, "text/xml; charset=windows-1251", "Привіт", "Привіт"},
		{`<?xml version="1.0" encoding="utf-8"?>`, "", "a\xff\x1b&#12;&#x1B;&#10;", "a\uFFFD\uFFFD\uFFFD\uFFFD\n"},
		{"", "", "Tom & Jerry &amp; <![CDATA[<3]]>", "Tom & Jerry & <3"},
	} {
		body := tt.prolog + `<packet><result type="00"><messages><message>` + tt.text + `</message></messages></result></packet>`
		if res, err := decode([]byte(body), tt.contentType); err != nil || len(res.Messages) != 1 || res.Messages[0].Text != tt.want {
			t.Errorf("%q: got %+v, %v; want %q", body, res, err, tt.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(bulkOf(`id="001" address="+380667772611" smsid="190"`, `id="-1" smsid="191"`)), "text/xml")
	f.Add([]byte(exampleInbound), "text/xml; charset=windows-1251")
	batch := []providers.Submit{{Message: providers.Message{To: "+380667772611"}}, {}}
	f.Fuzz(func(t *testing.T, body []byte, contentType string) {
		res, err := decode(body, contentType)
		if err != nil {
			return
		}
		for _, r := range match(batch, res.Bulk) {
			if (r.ID == "") == (r.Err == nil) {
				t.Errorf("result %+v is neither accepted nor in doubt", r)
			}
		}
		for _, m := range res.Messages {
			if !utf8.ValidString(m.Text) {
				t.Errorf("text %q is not UTF-8", m.Text)
			}
		}
	})
}
