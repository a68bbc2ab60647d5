package phone

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nyaruka/phonenumbers"
)

func TestNumbersWithoutAPlus(t *testing.T) {
	const refused = ""
	for _, c := range []struct{ number, region, want string }{
		{"(646) 555-0142", "", refused},
		{"646-555-0142", "", refused},
		{"917.555.0142", "", refused},
		{"6465550142", "", refused},
		{"6175550142.0", "", refused},
		{"(479) 455-0142", "", refused}, // its digits are a mobile number in Norway
		{"501-622-1234", "", refused},   // and these one in Belize
		{"(61) 99123-4567", "", refused},
		{"61 99123-4567", "", refused},
		{"150 1234 5678", "", refused},
		{"98765 43210", "", refused},
		{"8 (495) 555-01-42", "", refused},
		{"(646) 555-0142", "US", "+16465550142"},
		{"(646) 555-0142", "FR", refused},
		{"646 555 014", "US", refused},
		{"8 (495) 555-01-42", "RU", "+74955550142"},
		{"84955550142", "RU", "+74955550142"},
		{"88123350142", "KZ", "+78123350142"},
		{"849555501421", "RU", refused},

		{"1 (646) 555-0142", "", "+16465550142"},
		{"1-555-000-1111", "", "+15550001111"},
		{"7701 555 0142", "", "+77015550142"},
		{"38 (050) 123-45-67", "", "+380501234567"},
		{"(44) 7911 123456", "", "+447911123456"},
		{"447700900123", "", "+447700900123"},
		{"65 8123 4567", "", "+6581234567"},
		{"\u202a6581234567\u202c", "", "+6581234567"},
		{"00 64 6 555 0142", "", "+6465550142"},
		{"84 91 234 56 78", "US", "+84912345678"},
		{"8613812345678", "RU", "+8613812345678"},
	} {
		if got, err := Normalize(c.number, c.region); got != c.want {
			t.Errorf("Normalize(%q, %q) = %q, %v; want %q", c.number, c.region, got, err, c.want)
		}
	}
}

func TestEveryCountrysNumbers(t *testing.T) {
	for region := range phonenumbers.GetSupportedRegions() {
		for _, kind := range []phonenumbers.PhoneNumberType{phonenumbers.MOBILE, phonenumbers.FIXED_LINE} {
			n := phonenumbers.GetExampleNumberForType(region, kind)
			if n == nil {
				continue
			}
			want, national := format(n), phonenumbers.Format(n, phonenumbers.NATIONAL)
			if got, err := Normalize(national, region); got != format(reading(national, region)) || got == "" {
				t.Errorf("%q in %s is %q, %v", national, region, got, err)
			}
			if got, err := Normalize(want[1:], ""); got != want && kind == phonenumbers.MOBILE {
				t.Errorf("%q is %q, %v", want[1:], got, err)
			}
			spaced := phonenumbers.Format(n, phonenumbers.INTERNATIONAL)[1:]
			if got, err := Normalize(spaced, ""); got != want && kind == phonenumbers.MOBILE && !northAmerican.MatchString(spaced) {
				t.Errorf("%q is %q, %v", spaced, got, err)
			}
		}
	}
}

func TestNoPunctuatedNorthAmericanNumberGoesAbroad(t *testing.T) {
	for area := 200; area < 1000; area++ {
		for _, form := range []string{"(%d) 622-1234", "%d-455-0142", "%d.922.1234", "%d 822 1234"} {
			number := fmt.Sprintf(form, area)
			if got, err := Normalize(number, ""); err == nil && isMobileIn("US", number) {
				t.Errorf("%q is %s without a region", number, got)
			}
			if got, _ := Normalize(number, "US"); !strings.HasPrefix(got, "+1") {
				t.Errorf("%q is %q in the US", number, got)
			}
		}
	}
}

func TestSender(t *testing.T) {
	for _, c := range []struct{ number, region, want string }{
		{"84912345678", "RU", "+84912345678"}, // a handset in Vietnam, not a landline in Ryazan
		{"89165550142", "RU", "+79165550142"},
		{"4794550142", "US", "+14794550142"},
		{"6465550142", "", "+6465550142"},
		{"Acme", "RU", ""},
	} {
		if got, err := Sender(c.number, c.region); got != c.want {
			t.Errorf("Sender(%q, %q) = %q, %v; want %q", c.number, c.region, got, err, c.want)
		}
	}
}
