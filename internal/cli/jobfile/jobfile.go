// Package jobfile reads jobs from CSV and JSON Lines files, as spreadsheets and
// scripts save them. It detects what a file marks or shows, and where a file is
// ambiguous it says why and does not guess.
package jobfile

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/smsq-io/smsq/message"
)

// Options say how rows become jobs.
type Options struct {
	// Fields are templates that set a field in every row, in place of the file's.
	Fields Fields
	// Region is the country of national numbers.
	Region string
	// Encoding names the code page of a file that is not Unicode.
	Encoding string
	// Campaign starts every id, so that a new name sends the same rows again.
	Campaign string
}

// Row is a job, a repeat or a fault.
type Row struct {
	// Line is where the row starts, from 1.
	Line int
	// Job is valid and has an ID, unless Err is set.
	Job message.Job
	// Repeats is the line of an earlier row with the same message, or 0.
	Repeats int
	Err     error
}

// record is a row whose fields have been filled in, but not yet validated.
type record struct {
	line int
	job  []byte // JSON
	err  error
}

var validCampaign = regexp.MustCompile(`^[\w-]{0,48}$`)

// Rows streams a file's rows, keeping only a few hashes for each. An error means
// that the file as a whole cannot be read, and ends the sequence.
func Rows(file io.Reader, o Options) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		records, err := open(file, o)
		if err != nil {
			yield(Row{}, err)
			return
		}
		seen := ledger{}
		for rec, err := range records {
			if err != nil {
				yield(Row{}, err)
				return
			}
			row := Row{Line: rec.line, Err: rec.err}
			if row.Err == nil {
				row.Job, row.Err = o.job(rec.job)
			}
			if row.Err == nil {
				row.Repeats, row.Err = seen.enter(row)
			}
			if !yield(row, nil) {
				return
			}
		}
	}
}

// headSize is how much of a file is looked at to find its format and its header.
const headSize = 64 << 10

func open(file io.Reader, o Options) (iter.Seq2[record, error], error) {
	if !validCampaign.MatchString(o.Campaign) {
		return nil, errors.New("--campaign must be up to 48 of A-Za-z0-9_-")
	}
	templates, err := parseTemplates(o.Fields)
	if err != nil {
		return nil, err
	}
	text, err := decode(file, o.Encoding)
	if err != nil {
		return nil, err
	}
	in := bufio.NewReaderSize(text, headSize)
	head, err := in.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch start := bytes.TrimSpace(head); {
	case len(start) == 0:
		return nil, errors.New("the file is empty")
	case start[0] == '{':
		return jsonRecords(in, templates), nil
	case start[0] == '[' && bytes.HasPrefix(bytes.TrimSpace(start[1:]), []byte("{")):
		return nil, errors.New("the file is a JSON array, not one job a line; jq -c '.[]' converts it")
	}
	records, err := csvRecords(in, head, templates)
	if err != nil && jsonLine.Match(head) {
		// JSON Lines under a comment or a title, which is then a bad row.
		return jsonRecords(in, templates), nil
	}
	return records, err
}

var jsonLine = regexp.MustCompile(`(?m)^\s*\{\s*"\w`)

func (o Options) job(data []byte) (message.Job, error) {
	job, err := parseJob(data, o.Region)
	if err != nil {
		return message.Job{}, err
	}
	if strings.ContainsRune(job.Text+job.From, '\uFFFD') {
		return message.Job{}, errors.New("holds U+FFFD, the mark of a character lost to a wrong encoding")
	}
	if job.ID == "" {
		sum := fingerprint(job)
		job.ID = cmp.Or(o.Campaign, "file") + "-" + idEncoding.EncodeToString(sum[:])
	} else if o.Campaign != "" {
		job.ID = o.Campaign + "-" + job.ID
	}
	if len(job.ID) > message.MaxIDSize {
		return message.Job{}, fmt.Errorf("id is longer than %d bytes with the campaign's name", message.MaxIDSize)
	}
	return job, nil
}

type digest [15]byte

var idEncoding = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz")

// fingerprint covers what the subscriber sees: who gets which text from whom, and
// when. It leaves out the row's place and the file's form, so a file may be mended,
// sorted or saved again, and rerun with another priority or provider.
//
// Changing it would make a rerun across an upgrade send everything twice.
func fingerprint(job message.Job) digest {
	text := norm.NFC.String(strings.Join(strings.Fields(job.Text), " "))
	return digestOf(fmt.Sprintf("%s %d:%s %d %s", job.To, len(job.From), job.From, job.SendAt.Unix(), text))
}

func digestOf(s string) digest {
	sum := sha256.Sum256([]byte(s))
	return digest(sum[:len(digest{})])
}

// ledger remembers each id's first row.
type ledger map[digest]entry

type entry struct {
	line    int32
	message digest
}

// enter returns the line that a row repeats. An id that two different messages
// share is an error, because smsq would drop the second in silence.
func (l ledger) enter(row Row) (repeats int, err error) {
	id, sum := digestOf(row.Job.ID), fingerprint(row.Job)
	first, ok := l[id]
	switch {
	case !ok:
		l[id] = entry{int32(row.Line), sum}
		return 0, nil
	case first.message == sum:
		return int(first.line), nil
	default:
		return 0, fmt.Errorf("has the id of line %d, but another message", first.line)
	}
}

// parseJob adds to ParseJob what can be told before sending, and words the error
// for someone at a command line.
func parseJob(data []byte, region string) (message.Job, error) {
	job, err := message.ParseJob(data, region)
	if e, ok := errors.AsType[*message.Error](err); ok {
		return job, errors.New(strings.Replace(e.Message, "default_region", "--region", 1))
	}
	if time.Until(job.SendAt) > message.MaxSchedule {
		return job, fmt.Errorf("send_at is more than %d days ahead", message.MaxSchedule/(24*time.Hour))
	}
	if job.MaxParts > 0 {
		if _, parts := measure(job); parts > job.MaxParts {
			return job, fmt.Errorf("text needs %d parts, and max_parts is %d", parts, job.MaxParts)
		}
	}
	return job, err
}
