package listing

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
)

var messageColumns = []string{
	"id", "to", "status", "at", "reason", "code", "error", "campaign", "app", "tag", "provider", "provider_ids",
	"parts", "cost", "attempt", "final", "possible_duplicate", "send_at", "metadata",
}

// WriteMessages writes jobs' latest events as CSV for a spreadsheet, and returns how many.
// If the events end in an error, it writes nothing, or else a last row that says so.
func WriteMessages(w io.Writer, events iter.Seq2[message.Event, error]) (rows int, err error) {
	return write(w, messageColumns, events, func(e message.Event) []string {
		cause := cmp.Or(e.Error, &message.Error{})
		return []string{
			cell(e.ID), cell(e.To), cell(string(e.Status)), instant(e.At), cell(string(cause.Reason)), cell(cause.Code), cell(cause.Message),
			cell(e.Campaign), cell(e.App), cell(e.Tag), cell(e.Provider), cell(strings.Join(e.ProviderIDs, " ")),
			strconv.Itoa(e.Parts), e.Cost.String(), strconv.Itoa(e.Attempt), strconv.FormatBool(e.Final),
			strconv.FormatBool(e.PossibleDuplicate), instant(e.SendAt), cell(string(e.Metadata)),
		}
	})
}

var inboundColumns = []string{"id", "from", "to", "at", "text", "app", "provider", "incomplete"}

// WriteInbound is WriteMessages for subscribers' messages.
func WriteInbound(w io.Writer, messages iter.Seq2[message.Inbound, error]) (rows int, err error) {
	return write(w, inboundColumns, messages, func(in message.Inbound) []string {
		return []string{
			cell(in.ID), cell(in.From), cell(in.To), instant(in.At), cell(in.Text), cell(in.App), cell(in.Provider), strconv.FormatBool(in.Incomplete),
		}
	})
}

func write[T any](w io.Writer, columns []string, items iter.Seq2[T, error], row func(T) []string) (rows int, _ error) {
	// The buffer keeps the header back until there is a row, or known to be none. Its
	// errors stick, and show in the next write of a row or the flush.
	buffer := bufio.NewWriterSize(w, 32<<10)
	_, _ = buffer.WriteString("\uFEFF") // without the mark, Excel takes the system's code page
	out := csv.NewWriter(buffer)
	_ = out.Write(columns)
	for item, err := range items {
		if err != nil {
			if rows > 0 {
				last := make([]string, len(columns))
				last[0] = cell(fmt.Sprintf("INCOMPLETE: the export broke off after %d rows: %v", rows, err))
				_ = out.WriteAll([][]string{last})
			}
			return rows, err
		}
		if err := out.Write(row(item)); err != nil {
			return rows, err
		}
		rows++
	}
	return rows, buffer.Flush()
}

func instant(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}
