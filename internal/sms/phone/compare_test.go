package phone

import "testing"

func TestCompare(t *testing.T) {
	for own, cases := range map[string]map[Likeness][]string{
		"+77015550101": {
			Same:    {"77015550101", "+77015550101", "0077015550101", "87015550101", "7015550101", "+7 701 555-01-01", "1234#77015550101", "990077015550101"},
			Unclear: {"", "Acme", "5432", "5550101", "7701555****", "770155501", "0000000000", "0", "123456789012345678", "+"},
			Other:   {"77015550102", "+77025550101", "87025550101", "7025550101", "12025550123", "+17015550101", "00380667772611"},
		},
		"+447700900123":  {Same: {"07700900123"}, Other: {"07700900124"}},
		"+15550001111":   {Same: {"5550001111"}, Other: {"15550001112"}},
		"+5511987654321": {Unclear: {"551187654321"}, Other: {"5521987654321"}},
		"+5551987654321": {Unclear: {"5187654321"}},
		"+919876543210":  {Same: {"09876543210", "9876543210"}, Other: {"79876543210"}},
		"+79876543210":   {Other: {"919876543210"}},
		"+447911123456":  {Same: {"4407911123456"}, Other: {"77911123456"}},
		"+6591234567":    {Same: {"91234567"}, Other: {"4791234567"}},
		"+971501234567":  {Other: {"966501234567", "380501234567"}},
		"+919162234567":  {Other: {"19162234567"}},
		"+19162234567":   {Same: {"01119162234567"}, Other: {"919162234567"}},
		"+5491123456789": {Unclear: {"541123456789"}},
		"":               {Unclear: {"77015550101"}},
	} {
		for want, spellings := range cases {
			for _, written := range spellings {
				if got := Compare(written, own); got != want {
					t.Errorf("Compare(%q, %q) = %d, want %d", written, own, got, want)
				}
				if want == Same && Ending(written) != Ending(own) {
					t.Errorf("%q ends in %q, and %q in %q", written, Ending(written), own, Ending(own))
				}
			}
		}
	}
}

func FuzzCompare(f *testing.F) {
	f.Add("8 (701) 555-01-01")
	f.Add("٧٧٠١٥٥٥٠١٠١")
	f.Fuzz(func(t *testing.T, written string) {
		const own = "+77015550101"
		if number, _ := Normalize(written, "KZ"); number == own && Compare(written, own) == Other {
			t.Errorf("%q is the number itself", written)
		}
	})
}
