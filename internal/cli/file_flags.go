package cli

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/internal/cli/jobfile"
)

// fileFlags are the flags of every command that reads a list from a file.
type fileFlags struct {
	file     string
	encoding string
	sheet    string
	where    []string
}

func (f *fileFlags) registerFile(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVarP(&f.file, "file", "f", "", "a CSV, .xlsx or JSON Lines `FILE`, or - for standard input")
	flags.StringVar(&f.encoding, "encoding", "", "the file's `CODEPAGE` if it is not Unicode, such as windows-1252")
	flags.StringVar(&f.sheet, "sheet", "", "the `NAME` of the workbook's sheet (default: the only one with numbers)")
	flags.StringArrayVar(&f.where, "where", nil, "take only rows where `COLUMN=VALUE`, or COLUMN!=VALUE; may be repeated")
}

// needFile refuses flags that mean nothing without --file: its own, and the command's others.
func (f *fileFlags) needFile(cmd *cobra.Command, others ...string) error {
	for _, name := range append(others, "encoding", "sheet", "where") {
		if f.file == "" && cmd.Flags().Changed(name) {
			return usageError("--%s needs --file", name)
		}
	}
	return nil
}

func (f *fileFlags) fileOptions() jobfile.Options {
	return jobfile.Options{Encoding: f.encoding, Sheet: f.sheet, Where: f.where}
}

func (f *fileFlags) noteLayout(cmd *cobra.Command, layout jobfile.Layout) {
	for _, line := range layout.Lines() {
		note(cmd, "%s: %s", f.file, line)
	}
}

// openTwice opens a file for reading twice, copying it first if it is a pipe.
func openTwice(path string, stdin io.Reader) (_ io.ReadSeeker, done func(), err error) {
	pipe := stdin
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, nil, err
		}
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return f, func() { f.Close() }, nil
		}
		defer f.Close()
		pipe = f
	}
	spool, err := os.CreateTemp("", "smsq-send-*")
	if err != nil {
		return nil, nil, err
	}
	// Where an open file can be removed, not even a kill leaves the texts behind.
	os.Remove(spool.Name())
	done = func() {
		spool.Close()
		os.Remove(spool.Name())
	}
	if _, err = io.Copy(spool, pipe); err == nil {
		_, err = spool.Seek(0, io.SeekStart)
	}
	if err != nil {
		done()
		return nil, nil, err
	}
	return spool, done, nil
}
