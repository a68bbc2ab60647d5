package smstext

import (
	"bytes"
	"flag"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/smsq-io/smsq/message"
)

func init() { _ = flag.Set("rapid.seed", "1") } // -rapid.seed=0 picks one at random

var rep = strings.Repeat

func TestSplit(t *testing.T) {
	for name, c := range map[string]struct {
		text  string
		enc   message.Encoding
		chars []int // of each part
	}{
		"empty":                   {"", message.GSM7, []int{0}},
		"a full SMS":              {rep("x", 160), message.GSM7, []int{160}},
		"one over":                {rep("x", 161), message.GSM7, []int{153, 8}},
		"an escape counts twice":  {rep("x", 159) + "€", message.GSM7, []int{153, 7}},
		"an escape at the cut":    {rep("x", 152) + "€" + rep("x", 10), message.GSM7, []int{152, 11}},
		"full UCS-2":              {rep("ж", 70), message.UCS2, []int{70}},
		"a pair counts twice":     {rep("ж", 69) + "🚀", message.UCS2, []int{67, 3}},
		"a pair at the cut":       {rep("ж", 66) + "🚀" + rep("ж", 10), message.UCS2, []int{66, 11}},
		"full Latin-1":            {rep("á", 140), message.Latin1, []int{140}},
		"Latin-1 over":            {rep("á", 141), message.Latin1, []int{134, 7}},
		"ASCII that takes escape": {rep("x", 159) + "{", message.ASCII, []int{153, 7}},
	} {
		var chars []int
		for _, part := range Split(c.text, c.enc) {
			chars = append(chars, utf8.RuneCountInString(part))
		}
		if !slices.Equal(chars, c.chars) {
			t.Errorf("%s: parts of %v characters, want %v", name, chars, c.chars)
		}
	}
}

func TestChooseAndEncode(t *testing.T) {
	for _, c := range []struct {
		text           string
		alphabet, want message.Encoding
		octets         string
	}{
		{"a@b_ü", message.GSM7, message.GSM7, "\x61\x00\x62\x11\x7E"},
		{"a@b_ü", message.Latin1, message.Latin1, "\x61\x40\x62\x5F\xFC"},
		{"a@b_", message.ASCII, message.ASCII, "a@b_"},
		{"ü", message.ASCII, message.UCS2, "\x00\xFC"},
		{"€[", message.GSM7, message.GSM7, "\x1B\x65\x1B\x3C"},
		{"€", message.Latin1, message.UCS2, "\x20\xAC"},
		{"`", message.GSM7, message.UCS2, "\x00`"},
		{"\x1Be", message.GSM7, message.UCS2, "\x00\x1B\x00e"}, // or it would read as €
		{"🚀", message.GSM7, message.UCS2, "\xD8\x3D\xDE\x80"},
	} {
		enc := Choose(c.text, c.alphabet)
		if got := Encode(c.text, enc); enc != c.want || string(got) != c.octets {
			t.Errorf("%q over %s: %s % X, want %s % X", c.text, c.alphabet, enc, got, c.want, c.octets)
		}
	}
}

func TestDecodeDamage(t *testing.T) {
	for _, c := range []struct {
		octets string
		enc    message.Encoding
		want   string
	}{
		{"a\x1B", message.GSM7, "a "},
		{"\x1BA\x1B\x1B", message.GSM7, "A "},
		{"\x80", message.GSM7, "\uFFFD"},
		{"\x80", message.ASCII, "\uFFFD"},
		{"\x00a\x04", message.UCS2, "a\uFFFD"},
		{"\xD8\x3D\x00a", message.UCS2, "\uFFFDa"},
	} {
		if got := Decode([]byte(c.octets), c.enc); got != c.want {
			t.Errorf("% X as %s: %q, want %q", c.octets, c.enc, got, c.want)
		}
	}
}

func TestPartsRejoinAndFit(t *testing.T) {
	for _, c := range []struct {
		enc          message.Encoding
		runes        string
		single, part int // octets
	}{
		{message.GSM7, strings.ReplaceAll(string(gsmBasic), "\x1b", "") + rep("€{}[]~^|\\\f", 4), 160, 153},
		{message.ASCII, "ab `{}\x00\x7f", 160, 153},
		{message.Latin1, "aáÿ\u00a0{", 140, 134},
		{message.UCS2, "aж€\uffff🚀𝄞", 140, 134},
	} {
		t.Run(string(c.enc), rapid.MakeCheck(func(t *rapid.T) {
			n := rapid.IntRange(0, 500).Draw(t, "length")
			text := rapid.StringOfN(rapid.RuneFrom([]rune(c.runes)), n, n, -1).Draw(t, "text")
			parts, room := Split(text, c.enc), c.part
			if len(parts) == 1 {
				room = c.single
			}
			if got := Parts(text, c.enc); got != len(parts) {
				t.Fatalf("Parts is %d, but Split made %d", got, len(parts))
			}
			var joined string
			var octets []byte
			for _, part := range parts {
				data := Encode(part, c.enc)
				if len(data) > room {
					t.Fatalf("a part of %d octets, with room for %d", len(data), room)
				}
				// Each part is decoded alone, so a character that was cut would be lost.
				joined, octets = joined+Decode(data, c.enc), append(octets, data...)
			}
			if joined != text || !bytes.Equal(octets, Encode(text, c.enc)) {
				t.Fatalf("the parts rejoin to %q", joined)
			}
		}))
	}
}

func TestPartsDoesNotAllocate(t *testing.T) {
	text := rep("ж🚀", 200)
	if n := testing.AllocsPerRun(10, func() { Parts(text, Choose(text, message.GSM7)) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestTransliterate(t *testing.T) {
	for text, want := range map[string]string{
		"“It’s 5\u00a0–\u20096…”": `"It's 5 - 6..."`,
		"Łódź, São João, garçon":  "Lodz, Sao Joao, garcon",
		"déjà vu, ñ, Ü, €":        "déjà vu, ñ, Ü, €",
		"cafe\u0301\u200b":        "café",
		"Ａ１ \u0441ode":            "A1 code",

		// Folding would not save these from UCS-2, or would leave nothing.
		"«Сәлем» — әлем": "«Сәлем» — әлем",
		"it’s 👩\u200d🚀":  "it’s 👩\u200d🚀",
		"10² – 1½":       "10² – 1½",
		"\u200b":         "\u200b",
	} {
		if got := Transliterate(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
	for r, plain := range lookAlikes {
		if inGSM(r) || !Fits(plain, message.GSM7) {
			t.Errorf("%q → %q does not lead into GSM-7", r, plain)
		}
	}
}
