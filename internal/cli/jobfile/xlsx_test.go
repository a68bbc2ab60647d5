package jobfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// book returns a workbook whose first sheet has the rows, as edit leaves it.
func book(t *testing.T, rows [][]any, edit func(*excelize.File) error) string {
	t.Helper()
	f := excelize.NewFile()
	defer f.Close()
	var errs []error
	for i, row := range rows {
		cell, _ := excelize.CoordinatesToCellName(1, i+1)
		errs = append(errs, f.SetSheetRow("Sheet1", cell, &row))
	}
	if edit != nil {
		errs = append(errs, edit(f))
	}
	packed, err := f.WriteToBuffer()
	if err := errors.Join(append(errs, err)...); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// withPart returns a workbook with one part written anew.
func withPart(t *testing.T, workbook, name string, write func(w *zip.Writer, old []byte) error) string {
	t.Helper()
	archive, err := zip.NewReader(strings.NewReader(workbook), int64(len(workbook)))
	if err != nil {
		t.Fatal(err)
	}
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, part := range archive.File {
		if part.Name != name {
			err = errors.Join(err, w.Copy(part))
			continue
		}
		r, _ := part.Open()
		old, _ := io.ReadAll(r)
		err = errors.Join(err, write(w, old))
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func numberFormat(id int, cells ...string) func(*excelize.File) error {
	return func(f *excelize.File) error {
		style, err := f.NewStyle(&excelize.Style{NumFmt: id})
		for _, cell := range cells {
			err = errors.Join(err, f.SetCellStyle("Sheet1", cell, cell, style))
		}
		return err
	}
}

func TestAWorkbookGivesTheJobsOfItsCSV(t *testing.T) {
	file := book(t, [][]any{{"Customers"}, {}, {"Phone", "Message"}, {77015550101, "Привет, Олег"}, {"+7 701 555 01 02", "Two\r\nlines"}}, nil)
	if got, want := jobs(t, file, Options{}), jobs(t, plain, Options{}); !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
	dated := book(t, [][]any{{"Phone", "Due"}, {ann, time.Date(2027, 2, 1, 0, 0, 0, 0, time.UTC)}}, numberFormat(14, "B2"))
	if got := jobs(t, dated, Options{Fields: Fields{"text": "{{due}}"}})[0].Text; got != "2027-02-01" {
		t.Errorf("the date is %q", got)
	}
}

func TestNumberFormats(t *testing.T) {
	file := book(t, [][]any{{"Phone", "Desk"}, {6465550101, 5550199}, {12025550102, "none"}}, func(f *excelize.File) error {
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: new(`[<=9999999]###\-####;\(###\)\ ###\-####`)})
		return errors.Join(err, f.SetCellStyle("Sheet1", "A2", "B3", style), numberFormat(3, "A3")(f))
	})
	got := jobs(t, file, Options{Region: "US", Fields: Fields{"text": "{{phone}} {{desk}}"}})
	if got[0].Text != "(646) 555-0101 555-0199" || got[1].To != "+12025550102" || got[1].Text != "12,025,550,102 none" {
		t.Errorf("got %+v", got)
	}
}

func TestWorkbooks(t *testing.T) {
	list := [][]any{{"Phone"}, {ann}, {}, {bob}}
	second := func(value string) func(*excelize.File) error {
		return func(f *excelize.File) error {
			_, err := f.NewSheet("Staff")
			return errors.Join(err, f.SetCellStr("Staff", "A1", value))
		}
	}
	const sheet, both = "xl/worksheets/sheet1.xml", "2 " + ann + "; 4 " + bob
	cut := withPart(t, book(t, list, nil), sheet, func(w *zip.Writer, old []byte) error {
		part, err := w.Create(sheet)
		if err == nil {
			_, err = part.Write(old[:bytes.Index(old, []byte(`<row r="4"`))])
		}
		return err
	})
	huge := withPart(t, book(t, list, nil), sheet, func(w *zip.Writer, _ []byte) error {
		_, err := w.CreateRaw(&zip.FileHeader{Name: sheet, Method: zip.Deflate, UncompressedSize64: maxUnpackedSize + 1})
		return err
	})
	checkOutlines(t, []outlineCase{
		{name: "a sheet of notes", file: book(t, list, second("Notes")), want: both},
		{name: "two lists", file: book(t, list, second(desk)), want: "2 sheets hold numbers; choose one with --sheet (the sheets are: Sheet1, Staff)"},
		{"one of two lists", book(t, list, second(desk)), "1 " + desk, Options{Sheet: "staff"}},
		{"no such sheet", book(t, list, nil), "--sheet must name a sheet (the sheets are: Sheet1)", Options{Sheet: "Staff"}},
		{"no workbook", "phone\n" + ann, "--sheet is for an .xlsx…", Options{Sheet: "Staff"}},
		{name: "empty", file: book(t, nil, nil), want: `the sheet "Sheet1" is empty`},
		{
			name: "a filtered row", file: book(t, list, func(f *excelize.File) error { return f.SetRowVisible("Sheet1", 4, false) }),
			want: "2 " + ann + "; 4 hidden in the sheet",
		},
		{
			name: "shown in scientific notation", file: book(t, [][]any{{"Phone"}, {ann}, {}, {4915112345678}, {77015600000}}, numberFormat(11, "A4", "A5")),
			want: "2 " + ann + "; 4 +4915112345678; 5! to is in scientific notation…",
		},
		{name: "cut short", file: cut, want: "the workbook is damaged…"},
		{name: "too large", file: huge, want: "the workbook unpacks to more than 512 MiB…"},
	})
}
