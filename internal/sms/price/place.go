package price

import (
	"regexp"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
	"golang.org/x/text/unicode/norm"
)

// place is what a cell says of a destination: some prefixes, or else a country's code or Default.
type place struct {
	prefixes []string
	country  string
}

// writtenPrefix matches +7701, 007701, +7 701, 1-268 and +1 (268), and the 7701.0 of a
// program that took it for a quantity. Without a plus, 44 49 may be two.
var writtenPrefix = regexp.MustCompile(`^(?:(?:\+|00) ?([1-9][\d ()-]*)|([1-9]\d*|\d[ -]\d{3})(?:\.0+)?)$`)

// inThousands matches 7,701, which may be one prefix or two.
var inThousands = regexp.MustCompile(`^\d{1,3}(,\d{3})+$`)

// placeIn reads a cell, and reports whether it names a place.
func placeIn(cell string) (p place, known bool) {
	if !strings.ContainsFunc(cell, unicode.IsDigit) {
		p.country = countries()[fold(cell)]
		if cell == "*" {
			p.country = Default
		}
		return p, p.country != ""
	}
	if inThousands.MatchString(cell) {
		return place{}, false
	}
	for written := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune(",;|/", r) }) {
		m := writtenPrefix.FindStringSubmatch(strings.Join(strings.Fields(written), " "))
		if m == nil {
			return place{}, false
		}
		prefix, err := Destination(strings.NewReplacer(" ", "", "(", "", ")", "", "-", "").Replace(m[1] + m[2]))
		if err != nil {
			return place{}, false
		}
		p.prefixes = append(p.prefixes, prefix)
	}
	return p, true
}

// otherNames has what price lists call countries, beyond their codes and their usual names.
var otherNames = map[string][]string{
	Default: {"default", "other", "others", "Rest of the world", "Rest of world", "All other countries", "Остальные"},
	"BN":    {"Brunei Darussalam"},
	"CD":    {"Democratic Republic of the Congo", "DR Congo"},
	"CG":    {"Congo", "Republic of the Congo"},
	"CI":    {"Ivory Coast"},
	"CV":    {"Cabo Verde"},
	"CZ":    {"Czech Republic"},
	"GB":    {"UK", "Great Britain"},
	"HK":    {"Hong Kong"},
	"KG":    {"Кыргызстан"},
	"KR":    {"Korea, Republic of", "Republic of Korea"},
	"MK":    {"North Macedonia"},
	"MM":    {"Myanmar"},
	"MO":    {"Macau", "Macao"},
	"PS":    {"Palestine"},
	"RU":    {"Russian Federation"},
	"SZ":    {"Eswatini"},
	"TL":    {"East Timor"},
	"TR":    {"Türkiye"},
	"US":    {"United States of America", "США"},
	"AE":    {"UAE", "ОАЭ"},
}

// countries has the two-letter code for each folded code and name.
var countries = sync.OnceValue(func() map[string]string {
	all := map[string]string{}
	for i := range 26 * 26 {
		code := string([]byte{'A' + byte(i/26), 'A' + byte(i%26)})
		region, err := language.ParseRegion(code)
		if err != nil || !region.IsCountry() {
			continue
		}
		if all[fold(code)] = code; region.Canonicalize() == region { // else its name is another's by now
			for _, name := range []string{region.ISO3(), display.English.Regions().Name(region), display.Russian.Regions().Name(region)} {
				all[fold(name)] = code
			}
		}
	}
	for code, names := range otherNames {
		for _, name := range names {
			all[fold(name)] = code
		}
	}
	delete(all, "")
	return all
})

// fold makes one of the ways to spell a name.
func fold(name string) string {
	name = strings.NewReplacer("&", "and", "saint ", "st").Replace(strings.ToLower(name))
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return r
	}, norm.NFD.String(name))
}
