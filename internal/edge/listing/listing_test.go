package listing

import (
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
)

func TestCell(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "order-7": "order-7", "Привет, 世界": "Привет, 世界", "5432": "5432", "a-b; c": "a-b; c", "may-sale": "may-sale",
		"+77015550101": "'+77015550101", "9007199254740993": "'9007199254740993", "007": "'007", "12e4": "'12e4", "1.10": "'1.10",
		"3-4": "'3-4", "may-2026": "'may-2026", "10:30 pm": "'10:30 pm", "TRUE": "'TRUE", "'tis": "''tis",
		"=1+1": "'=1+1", "-1+A1": "'-1+A1", "@SUM(1)": "'@SUM(1)", " =1": "' =1", "＝1": "'＝1", "\uFEFF=1": "'\uFEFF=1",
		"a;=1+1": "a;'=1+1", "a\r\n\"=1": "a\n'\"=1", "\t=1": "'\t'=1", "\x00=1\x1b[2J": "\uFFFD=1\uFFFD[2J",
	} {
		if got := cell(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

// events yields n copies of an event, and then an error unless that is nil.
func events(n int, e message.Event, err error) iter.Seq2[message.Event, error] {
	return func(yield func(message.Event, error) bool) {
		for range n {
			if !yield(e, nil) {
				return
			}
		}
		if err != nil {
			yield(message.Event{}, err)
		}
	}
}

func FuzzNoCellIsAFormula(f *testing.F) {
	for _, seed := range []string{"=1", "a;=1", "a,\"=1", "\r@a", "a\t \"+1", ";;-1", ";\n+"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var file strings.Builder
		e := message.Event{ID: text, Tag: text, Campaign: text, ProviderIDs: []string{text}, Error: &message.Error{Code: text, Message: text}}
		if _, err := WriteMessages(&file, events(1, e, nil)); err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(strings.NewReader(file.String())).ReadAll()
		if err != nil || len(rows) != 2 {
			t.Fatalf("%d rows, %v", len(rows), err)
		}
		elsewhere := strings.FieldsFunc(file.String(), func(r rune) bool { return strings.ContainsRune(";\t\r\n", r) })
		for _, c := range append(rows[1], elsewhere...) {
			if c = strings.TrimLeft(c, " "); c != "" && strings.ContainsAny(c[:1], "=+-@") {
				t.Errorf("%q is a formula", c)
			}
		}
	})
}

func TestAnExportThatBreaksOffSaysSo(t *testing.T) {
	broken, e := errors.New("gone"), message.Event{ID: "a", To: "+77015550101", Status: message.Delivered, At: time.Unix(0, 0), Parts: 2, Cost: "0.05"}
	const header, row = "\uFEFFid,to,status,at,", "\na,'+77015550101,delivered,1970-01-01T00:00:00.000Z,,,,,,,,,2,0.05,0,false,false,,\n"
	for _, c := range []struct {
		rows         int
		err          error
		starts, ends string
	}{
		{0, nil, header, ",metadata\n"},
		{2, nil, header, row},
		{2, broken, header, row + "INCOMPLETE: the export broke off after 2 rows: gone,,,,,,,,,,,,,,,,,,\n"},
		{0, broken, "", ""},
	} {
		var file strings.Builder
		rows, err := WriteMessages(&file, events(c.rows, e, c.err))
		got := file.String()
		if rows != c.rows || !errors.Is(err, c.err) || !strings.HasPrefix(got, c.starts) || !strings.HasSuffix(got, c.ends) || c.starts == "" && got != "" {
			t.Errorf("%d rows and %v: got %d, %v and %q", c.rows, c.err, rows, err, got)
		}
	}
}

func TestAnExportKeepsNoRows(t *testing.T) {
	var heaps []int64
	all := func(yield func(message.Event, error) bool) {
		for range 2 {
			events(20_000, message.Event{ID: "a", Tag: strings.Repeat("x", 500)}, nil)(yield)
			var m runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&m)
			heaps = append(heaps, int64(m.HeapAlloc))
		}
	}
	if _, err := WriteMessages(io.Discard, all); err != nil || heaps[1]-heaps[0] > 1<<20 {
		t.Errorf("10 MB of rows took the heap from %d to %d: %v", heaps[0], heaps[1], err)
	}
}

func TestParseTime(t *testing.T) {
	now := time.Date(2026, 5, 31, 12, 0, 0, 0, time.FixedZone("", 5*60*60))
	for text, want := range map[string]string{
		"1d2h": "2026-05-30T05:00:00Z", "2026-05-31": "2026-05-30T19:00:00Z", "2026-05-31T09:00:00.5+01:00": "2026-05-31T08:00:00Z",
		"-2h": "", "2026-05-31T09:00:00": "", "31.05.2026": "", "7": "",
	} {
		if at, err := ParseTime(text, now); (err != nil) != (want == "") || err == nil && at.UTC().Format(time.RFC3339) != want {
			t.Errorf("%q: got %v, %v", text, at, err)
		}
	}
}
