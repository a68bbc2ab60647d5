package price

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/govalues/decimal"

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
	// dialed has the columns whose numbers are surely telephone prefixes.
	dialed map[int]bool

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
	if err := r.checkHead(text); err != nil {
		return nil, "", err
	}
	body := slices.DeleteFunc(rows(text, h.delimiter, math.MaxInt), func(row row) bool {
		return row.line <= h.line || row.err == nil && slices.Equal(row.cells, h.cells)
	})
	for _, row := range body {
		if number := numberIn(row.cell(column)); !grouped.MatchString(number) {
			r.point, r.comma = r.point || strings.Contains(number, "."), r.comma || strings.Contains(number, ",")
		}
	}
	r.dialed = h.dialedColumns(body)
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
	r.bequeath()
	switch {
	case faults != nil:
		return nil, "", errors.Join(faults...)
	case r.list.Len() == 0:
		return nil, "", errors.New("the list has no prices")
	}
	return r.list, r.unit, nil
}

// bequeath gives the price of an area that is no country to its parts, unless they have their own.
func (r *reader) bequeath() {
	for area, parts := range areas {
		entry, listed := r.list.entries[area]
		delete(r.list.entries, area)
		for _, part := range parts {
			if _, own := r.list.entries[part]; listed && !own {
				r.list.set(part, entry)
			}
		}
	}
}

// What lists have in place of a price, in lower case. Those of closed may also be a status.
var (
	blank  = []string{"-", "–", "—", "n/a", "na", "#n/a"}
	closed = []string{"not supported", "unsupported", "not available", "unavailable", "no coverage", "blocked", "closed", "inactive", "disabled", "suspended"}
)

// served reports whether a row offers its destination.
func (r *reader) served(row row) bool {
	isClosed := func(column int) bool { return slices.Contains(closed, strings.ToLower(row.cell(column))) }
	written := strings.ToLower(row.cell(r.column))
	return !slices.Contains(blank, written) && (written != "" || !r.byNetwork) && !isClosed(r.column) && !slices.ContainsFunc(r.statuses, isClosed)
}

func (r *reader) add(row row) error {
	_, isPlace := placeIn(row.cell(0))
	switch {
	case row.err != nil:
		return row.err
	case len(row.cells) > r.width:
		return fmt.Errorf("has %d cells, and the list %d columns; a cell that holds %q needs quotes", len(row.cells), r.width, r.delimiter)
	case len(row.cells) == 1 && !isPlace && !strings.ContainsAny(row.cells[0], ",;\t|"): // a note, or a section's title
		return r.note(row.cells[0])
	case !r.served(row) && !slices.ContainsFunc(r.places, func(column int) bool { return row.cell(column) != "" }):
		return nil
	}
	destinations, err := r.destinations(row)
	if err != nil {
		return err
	}
	offer, err := r.offer(row)
	if err != nil {
		return err
	}
	for _, destination := range destinations {
		before, repeated := r.list.entries[destination]
		if repeated && !r.byNetwork && (before.priced != offer.priced || !before.price.Equal(offer.price)) {
			return fmt.Errorf("%s has another price on line %d", destination, r.lines[destination])
		}
		// A number does not tell its network, since subscribers take their numbers along.
		if !before.priced || before.price.Less(offer.price) {
			r.list.set(destination, offer)
			r.lines[destination] = row.line
		}
	}
	return nil
}

// offer returns a row's price, or that it has none.
func (r *reader) offer(row row) (entry, error) {
	if !r.served(row) {
		return entry{}, nil
	}
	price, err := r.price(row.cell(r.column))
	if err == nil {
		err = r.inCurrency(currenciesIn(row.cell(r.column)))
	}
	for _, column := range r.units {
		err = cmp.Or(err, r.label(row.cell(column)))
	}
	return entry{price, true}, err
}

// destinations returns those that a row gives a price to. A country without numbers has none.
func (r *reader) destinations(row row) ([]string, error) {
	var all place
	var unknown, doubtful string
	for _, column := range r.places {
		p, known := placeIn(row.cell(column))
		switch {
		case !known:
			unknown = cmp.Or(unknown, row.cell(column))
		case p.prefixes == nil:
			all.country = cmp.Or(all.country, p.country)
		case all.prefixes != nil && !slices.Equal(all.prefixes, p.prefixes):
			return nil, fmt.Errorf("has both %s and %s; keep one column, with the whole international prefix", all.prefixes[0], p.prefixes[0])
		case r.named(column, "area", "ndc", "national", "local") && !strings.HasPrefix(row.cell(column), "+"):
			return nil, fmt.Errorf("%.40q may lack its country's code; write the whole international prefix, as in +7701", row.cell(column))
		default:
			if all.prefixes = p.prefixes; !r.dialed[column] && networkCode.MatchString(row.cell(column)) {
				doubtful = row.cell(column)
			}
		}
	}
	code := phone.CallingCode(all.country)
	switch {
	case all.prefixes == nil && all.country == "" && unknown == "":
		return nil, errors.New("has no prefix and no country")
	case all.prefixes == nil && all.country == "", all.prefixes == nil && strings.ContainsAny(unknown[:min(len(unknown), 1)], "+0123456789"):
		return nil, fmt.Errorf("%.40q is no prefix, country or default; write it as +7701 or KZ", unknown)
	case doubtful != "" && code == "":
		return nil, fmt.Errorf("%.40q may be a prefix or a network's code (MCC); for a prefix write a plus or name the column prefix, and else give the country", doubtful)
	case all.prefixes == nil && areas[all.country] != nil, all.country == antilles && slices.Equal(all.prefixes, []string{"+599"}):
		return []string{all.country}, nil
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
	// networkCode matches what may be an MCC, alone or with an MNC. No MCC looks like surePrefix.
	networkCode = regexp.MustCompile(`^[2-79]\d\d(\d{2,3})?(\.0+)?($|\s*[,;|/])`)
	surePrefix  = regexp.MustCompile(`^(\+|00[1-9]\d|[1-9]\d?$)`)
	// grouped matches a number whose mark may as well set off thousands.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

// named reports whether a column's heading has one of some words.
func (h *header) named(column int, known ...string) bool {
	return slices.ContainsFunc(words(h.cell(column)), func(word string) bool { return slices.Contains(known, word) })
}

// dialedColumns returns those that show, by their heading or by any cell, that they have prefixes.
func (h *header) dialedColumns(body []row) map[int]bool {
	dialed := map[int]bool{}
	for _, column := range h.places {
		dialed[column] = h.named(column, "prefix", "prefixes", "dial", "dialcode", "dialing", "dialling", "calling", "phone", "префикс") ||
			slices.ContainsFunc(body, func(r row) bool { return surePrefix.MatchString(r.cell(column)) })
	}
	return dialed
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
