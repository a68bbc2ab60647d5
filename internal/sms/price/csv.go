package price

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
)

const (
	// MaxSize is that of a price list's file.
	MaxSize = 32 << 20
	// maxTitleRows is how many rows may come before the header.
	maxTitleRows = 20
)

// ReadCSV reads a price list as a provider exports it or a spreadsheet saves it. currency
// is the one that its prices must be in, if that is known. It returns the one that they
// are in, if that is. Where a file is ambiguous, the error names the line and the cause.
func ReadCSV(data []byte, currency string) (*List, string, error) {
	switch {
	case len(data) > MaxSize:
		return nil, "", fmt.Errorf("the file is larger than %d MiB", MaxSize>>20)
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")):
		return nil, "", errors.New("the file is a workbook; save its sheet as CSV")
	}
	texts := readings(data)
	// A header anywhere goes before rows that could do without one.
	for _, find := range []func(row) *header{namedHeader, impliedHeader} {
		for _, text := range texts {
			if h := findHeader(text, find); h != nil {
				return h.read(text, currency)
			}
		}
	}
	return nil, "", errors.New("no row names a column of prefixes or countries and one of prices; " +
		"start the file with a line such as prefix,price or country,price")
}

// readings returns the texts that a file may be. Which of two code pages it is in can only
// matter for the names of columns and countries, and so shows when the header is looked for.
func readings(data []byte) (texts []string) {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	wide := bytes.Count(data, []byte{0}) > len(data)/10 // digits and delimiters give UTF-16 away
	switch {
	case starts("\xFF\xFE"), wide && !starts("\xFE\xFF") && bytes.IndexByte(data, 0)%2 == 1:
		data, _ = utf.UTF16(utf.LittleEndian, utf.UseBOM).NewDecoder().Bytes(data)
	case starts("\xFE\xFF"), wide:
		data, _ = utf.UTF16(utf.BigEndian, utf.UseBOM).NewDecoder().Bytes(data)
	}
	tidy := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\uFEFF", "", "\x1A", "", "\u200B", "")
	if utf8.Valid(data) {
		return []string{tidy.Replace(string(data))}
	}
	for _, page := range []*charmap.Charmap{charmap.Windows1252, charmap.Windows1251} {
		text, _ := page.NewDecoder().Bytes(data)
		texts = append(texts, tidy.Replace(string(text)))
	}
	return texts
}

// row is a line's trimmed cells, without the empty ones at its end.
type row struct {
	line  int
	cells []string
	err   error
}

func (r row) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// rows returns up to limit of those that are not empty.
func rows(text string, delimiter rune, limit int) (all []row) {
	in := csv.NewReader(strings.NewReader(text))
	in.Comma, in.FieldsPerRecord, in.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
	for len(all) < limit {
		cells, err := in.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
			all = append(all, row{line: syntax.StartLine, err: errors.New("has a stray or unclosed quote")})
			continue
		}
		for i, cell := range cells {
			cells[i] = plain(cell)
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 {
			line, _ := in.FieldPos(0)
			all = append(all, row{line: line, cells: cells})
		}
	}
	return all
}

// plain trims a cell, and takes off what makes a spreadsheet keep it as text.
func plain(cell string) string {
	cell = strings.TrimPrefix(strings.TrimSpace(cell), "'")
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return cell
}

// header says what a list's columns hold.
type header struct {
	// row has no cells in a list that names no columns.
	row
	delimiter rune
	width     int
	// places have prefixes or countries. Of prices, one is meant.
	places, prices []int
	// units give each row's currency or unit, and statuses whether it is served. The
	// meaning of others is not known.
	units, statuses, others []int
	// byNetwork says that a country may have a row for each of its networks.
	byNetwork bool
}

func findHeader(text string, find func(row) *header) (first *header) {
	for _, delimiter := range ";\t|," {
		for _, r := range rows(text, delimiter, maxTitleRows+1) {
			if h := find(r); h != nil && (first == nil || h.line < first.line) {
				first, h.delimiter = h, delimiter
			}
		}
	}
	return first
}

// The words that give a column's meaning away. Each list counts only where those before it do not.
var (
	otherWords    = strings.Fields("old previous prev change diff difference inbound incoming receive date numeric id type старая старый")
	priceWords    = strings.Fields("price prices rate rates cost tariff цена стоимость тариф preis prix precio preço")
	currencyWords = strings.Fields("currency валюта währung devise moneda moeda")
	unitWords     = strings.Fields("unit units per quantity qty единица количество")
	networkWords  = strings.Fields("network operator carrier description mcc mnc mccmnc plmn mobile оператор сеть")
	placeWords    = strings.Fields("prefix prefixes country countries destination region iso code dial dialcode cc " +
		"префикс страна направление код land pays país pais")
)

// words splits a name, also where it is written in camel case.
func words(name string) []string {
	var spaced strings.Builder
	var before rune
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(before) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		before = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
}

// namedHeader returns the header that a row is, or nil.
func namedHeader(r row) *header {
	h := &header{row: r, width: len(r.cells)}
	for i, name := range r.cells {
		has := func(known ...string) bool {
			return slices.ContainsFunc(words(name), func(word string) bool { return slices.Contains(known, word) })
		}
		switch {
		case has(otherWords...):
		case has(priceWords...) && !has(currencyWords...):
			h.prices = append(h.prices, i)
		case has(currencyWords...), len(words(name)) == 1 && has(unitWords...):
			h.units = append(h.units, i)
		case has("status", "статус"):
			h.statuses = append(h.statuses, i)
		case has(networkWords...) && !has("prefix"):
			h.byNetwork = true
		case has(placeWords...):
			h.places = append(h.places, i)
		default:
			h.others = append(h.others, i)
		}
	}
	if len(h.places) == 0 || len(h.prices) == 0 {
		return nil
	}
	return h
}

// impliedHeader returns the header of a list that starts with a destination and its price, or nil.
func impliedHeader(r row) *header {
	if _, known := placeIn(r.cell(0)); !known || len(r.cells) != 2 || !strings.ContainsFunc(r.cells[1], unicode.IsDigit) {
		return nil
	}
	return &header{row: row{line: r.line - 1}, width: 2, places: []int{0}, prices: []int{1}}
}

// priceColumn picks among several by their currencies.
func (h *header) priceColumn(currency string) (int, error) {
	columns := slices.DeleteFunc(slices.Clone(h.prices), func(i int) bool {
		return slices.ContainsFunc(currenciesIn(h.cell(i)), func(code string) bool { return !isIn(code, currency) })
	})
	switch {
	case len(h.prices) == 1:
		return h.prices[0], nil
	case len(columns) == 1 && currency != "":
		return columns[0], nil
	}
	return 0, fmt.Errorf("line %d: both %.40q and %.40q may be the price; remove or rename one",
		h.line, h.cell(h.prices[0]), h.cell(h.prices[1]))
}
