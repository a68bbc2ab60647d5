package jobfile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// choices shows the numbers whose format has conditions, as Excel's for phones does:
// [<=9999999]###-####;(###) ###-####. The library would always take the first section. So
// such a format is replaced by a mark, and a marked cell is shown by the section that
// fits its value, in a workbook that is kept for that.
type choices struct {
	formats [][]section
	scratch *excelize.File
}

type section struct {
	operator string // empty where there is no condition
	bound    float64
	format   string
	style    int // in the scratch workbook, once it is needed
}

var (
	formatSection   = regexp.MustCompile(`(?:"[^"]*"|\\.|[^;])+`)
	formatCondition = regexp.MustCompile(`\[(<=|>=|<>|<|>|=)(-?[\d.]+)\]`)
	choiceMark      = regexp.MustCompile(`\x{E000}(\d+)\x{E001}`)
)

func markChoices(f *excelize.File) *choices {
	c := &choices{scratch: excelize.NewFile()}
	if f.Styles == nil || f.Styles.NumFmts == nil {
		return c
	}
	for _, format := range f.Styles.NumFmts.NumFmt {
		if !formatCondition.MatchString(format.FormatCode) {
			continue
		}
		var sections []section
		for _, code := range formatSection.FindAllString(format.FormatCode, 3) { // a fourth is for text
			s := section{format: formatCondition.ReplaceAllString(code, "")}
			if m := formatCondition.FindStringSubmatch(code); m != nil {
				s.operator = m[1]
				s.bound, _ = strconv.ParseFloat(m[2], 64)
			}
			sections = append(sections, s)
		}
		format.FormatCode, format.FormatCode16 = fmt.Sprintf("\"\uE000%d\uE001\"0", len(c.formats)), ""
		c.formats = append(c.formats, sections)
	}
	return c
}

func (s section) fits(n float64) bool {
	return s.operator == "" || n < s.bound && strings.Contains(s.operator, "<") ||
		n > s.bound && strings.Contains(s.operator, ">") || n == s.bound && strings.Contains(s.operator, "=")
}

// show replaces a row's marked cells.
func (c *choices) show(cells, values []string) (err error) {
	for i, value := range values[:min(len(values), len(cells))] {
		mark := choiceMark.FindStringSubmatch(cells[i])
		n, notNumber := strconv.ParseFloat(value, 64)
		if mark == nil || notNumber != nil {
			continue
		}
		cells[i] = value
		if format, _ := strconv.Atoi(mark[1]); format < len(c.formats) {
			if cells[i], err = c.format(n, c.formats[format]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *choices) format(n float64, sections []section) (_ string, err error) {
	const sheet, cell = "Sheet1", "A1"
	for i := range sections {
		s := &sections[i]
		if !s.fits(n) {
			continue
		}
		if s.format == "" {
			return "", nil
		}
		if s.style == 0 {
			s.style, err = c.scratch.NewStyle(&excelize.Style{CustomNumFmt: &s.format})
		}
		if err := errors.Join(err, c.scratch.SetCellFloat(sheet, cell, n, -1, 64), c.scratch.SetCellStyle(sheet, cell, cell, s.style)); err != nil {
			return "", err
		}
		return c.scratch.GetCellValue(sheet, cell)
	}
	return strconv.FormatFloat(n, 'f', -1, 64), nil
}
