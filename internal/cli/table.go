package cli

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

// table lines cells up in columns when it is flushed.
type table struct{ *tabwriter.Writer }

func newTable(out io.Writer) table { return table{tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)} }

func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(cmp.Or(cell, "-"))
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

// tableRows is how many rows a table holds in memory to line them up.
const tableRows = 1000

// printList prints items as lines of JSON or as a table, and returns how many.
func printList[T any](cmd *cobra.Command, asJSON bool, items iter.Seq2[T, error], header []string, cells func(T) []string) (n int, _ error) {
	t := newTable(cmd.OutOrStdout())
	for item, err := range items {
		switch {
		case err != nil:
		case asJSON:
			err = printJSON(cmd.OutOrStdout(), item)
		default:
			if n%tableRows == 0 {
				err = t.Flush()
				t.row(header...)
			}
			t.row(cells(item)...)
		}
		if err != nil {
			return n, cmp.Or(err, t.Flush())
		}
		n++
	}
	return n, t.Flush()
}
