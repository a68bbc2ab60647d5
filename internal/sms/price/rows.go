package price

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/govalues/decimal"
	"golang.org/x/text/currency"

	"github.com/smsq-io/smsq/internal/sms/phone"
)

// maxFaults bounds the bad rows that one error names.
const maxFaults = 10

// reader turns the rows below a header into a list.
type reader struct {
	*header
	column int // of the price
	// unit is the currency, as far as it is known.
	unit string
	// point and comma say that some price can only have that as its decimal mark.
	point, comma bool

	list *List
	// lines has the line that gave each destination its price, and shared the calling codes
	// that rows give along with a country.
	lines  map[string]int
	shared map[string]bool
	// nameless has the rows whose country is not known, and which count by their prefix.
	nameless map[string]row
}

func (h *header) read(text, unit string) (*List, string, error) {
	column, err := h.priceColumn(unit)
	if err != nil {
		return nil, "", err
	}
	r := &reader{header: h, column: column, unit: unit, list: new(List), lines: map[string]int{}, shared: map[string]bool{}, nameless: map[string]row{}}
	if err := r.inCurrency(currencyIn(h.cell(column))); err != nil {
		return nil, "", fmt.Errorf("line %d: %w", h.line, err)
	}
	body := slices.DeleteFunc(rows(text, h.delimiter, math.MaxInt), func(row row) bool {
		return row.line <= h.line || row.err == nil && slices.Equal(row.cells, h.cells)
	})
	for _, row := range body {
		if number := numberIn(row.cell(column)); !grouped.MatchString(number) {
			r.point, r.comma = r.point || strings.Contains(number, "."), r.comma || strings.Contains(number, ",")
		}
	}
	var faults []error
	for _, row := range body {
		if err := r.add(row); err != nil {
			faults = append(faults, fmt.Errorf("line %d: %w", row.line, err))
		}
	}
	// As a prefix, such a code would take the place of the other countries that have it.
	for code, row := range r.nameless {
		if r.shared[code] {
			faults = append(faults, fmt.Errorf("line %d: several countries have %s, and this row names none that is known; write its two-letter code", row.line, code))
		}
	}
	if more := len(faults) - maxFaults; more > 0 {
		faults = append(faults[:maxFaults], fmt.Errorf("and %d more lines", more))
	}
	switch {
	case faults != nil:
		return nil, "", errors.Join(faults...)
	case r.list.Len() == 0:
		return nil, "", errors.New("the list has no prices")
	}
	return r.list, r.unit, nil
}

// notOffered is what lists have in place of a price, in lower case.
var notOffered = []string{"-", "–", "—", "n/a", "na", "not supported", "unsupported"}

func (r *reader) add(row row) error {
	written := row.cell(r.column)
	_, isPlace := placeIn(row.cell(0))
	switch {
	case row.err != nil:
		return row.err
	case len(row.cells) > r.width:
		return fmt.Errorf("has %d cells, and the list %d columns; a cell that holds %q needs quotes", len(row.cells), r.width, r.delimiter)
	case len(row.cells) == 1 && !isPlace && !strings.ContainsAny(row.cells[0], ",;\t|"): // a note, or a section's title
		return nil
	case written == "" && r.byNetwork, slices.Contains(notOffered, strings.ToLower(written)):
		return nil
	}
	destinations, err := r.destinations(row)
	if err != nil {
		return err
	}
	price, err := r.price(written)
	if err != nil {
		return err
	}
	if err := cmp.Or(r.inCurrency(currencyIn(written)), r.inCurrency(currencyIn(strings.ToUpper(row.cell(r.currency))))); err != nil {
		return err
	}
	for _, destination := range destinations {
		before, repeated := r.list.prices[destination]
		if repeated && !r.byNetwork && !before.Equal(price) {
			return fmt.Errorf("%s has another price on line %d", destination, r.lines[destination])
		}
		// A number does not tell its network, since subscribers take their numbers along.
		if !repeated || before.Less(price) {
			r.list.Set(destination, price)
			r.lines[destination] = row.line
		}
	}
	return nil
}

// destinations returns those that a row gives a price to. A country without numbers has none.
func (r *reader) destinations(row row) ([]string, error) {
	var all place
	var unknown string
	for _, column := range r.places {
		p, known := placeIn(row.cell(column))
		switch {
		case !known:
			unknown = cmp.Or(unknown, row.cell(column))
		case p.prefixes == nil:
			all.country = cmp.Or(all.country, p.country)
		case all.prefixes != nil && !slices.Equal(all.prefixes, p.prefixes):
			return nil, fmt.Errorf("has both %s and %s; keep one column, with the whole international prefix", all.prefixes[0], p.prefixes[0])
		default:
			all.prefixes = p.prefixes
		}
	}
	code := phone.CallingCode(all.country)
	switch {
	case all.prefixes == nil && all.country == "" && unknown == "":
		return nil, errors.New("has no prefix and no country")
	case all.prefixes == nil && all.country == "", all.prefixes == nil && strings.ContainsAny(unknown[:min(len(unknown), 1)], "+0123456789"):
		return nil, fmt.Errorf("%.40q is no prefix, country or default; write it as +7701 or KZ", unknown)
	case all.prefixes == nil && code == "" && all.country != Default:
		return nil, nil
	case all.prefixes == nil:
		return []string{all.country}, nil
	}
	for i, prefix := range all.prefixes {
		switch {
		case !strings.HasPrefix(prefix, code):
			return nil, fmt.Errorf("%s is no prefix of %s, whose numbers start with %s", prefix, all.country, code)
		case prefix == code: // which other countries may have too
			all.prefixes[i], r.shared[code] = all.country, true
		case code == "" && unknown != "":
			r.nameless[prefix] = row
		}
	}
	return all.prefixes, nil
}

var (
	// grouped matches a number whose mark may as well set off thousands.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	letters = regexp.MustCompile(`\b[A-Z]{3}\b`)
	// signs are those that only one currency has. A dollar may be anybody's.
	signs = strings.NewReplacer("€", " EUR ", "£", " GBP ", "₽", " RUB ", "₸", " KZT ", "₴", " UAH ", "₹", " INR ", "US$", " USD ")
)

// numberIn returns a price without its currency.
func numberIn(written string) string {
	return strings.TrimFunc(letters.ReplaceAllString(signs.Replace(written), ""), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.Is(unicode.Sc, r)
	})
}

// currencyIn returns the code of the currency that a text names, or "".
func currencyIn(text string) string {
	text = signs.Replace(text)
	if lower := words(text); len(lower) > 1 && !letters.MatchString(text) { // as in price_eur
		text = strings.ToUpper(lower[len(lower)-1])
	}
	for _, code := range letters.FindAllString(strings.ReplaceAll(text, "_", " "), -1) {
		if _, err := currency.ParseISO(code); err == nil && code != "ALL" {
			return code
		}
	}
	return ""
}

func (r *reader) inCurrency(code string) error {
	if r.unit = cmp.Or(r.unit, code); code != "" && code != r.unit {
		return fmt.Errorf("the price is in %s, and all must be in %s; smsq converts none", code, r.unit)
	}
	return nil
}

func (r *reader) price(written string) (decimal.Decimal, error) {
	number := numberIn(written)
	if grouped.MatchString(number) && (strings.Contains(number, ",") && (r.point || !r.comma) || strings.Contains(number, ".") && r.comma) {
		return decimal.Zero, fmt.Errorf("the price %s may be in thousands or have decimals; write it as %s or %s0",
			number, strings.NewReplacer(",", "", ".", "").Replace(number), number)
	}
	price, err := Parse(strings.Replace(number, ",", ".", 1))
	if err != nil {
		return price, fmt.Errorf("%.40q %w", written, err)
	}
	return price, nil
}
