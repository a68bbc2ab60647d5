//go:build released && linux

package released

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

const onePart = "Your code is 481516"

var threeParts = strings.Repeat("Your parcel is on its way. ", 13)

// ledger records the submits that SMSCs accept.
type ledger struct {
	mu    sync.Mutex
	parts []part
}

type part struct {
	smscsim.Submit
	at time.Time
}

// startSMSC starts an SMSC that writes to the ledger.
func (l *ledger) startSMSC(t *testing.T, opts smscsim.Options) *smscsim.Server {
	script := opts.Script
	opts.Script = func(m smscsim.Submit, v *smscsim.Verdict) {
		if script != nil {
			script(m, v)
		}
		if v.Status == 0 {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.parts = append(l.parts, part{m, time.Now()})
		}
	}
	smsc, err := smscsim.New(opts)
	must(t, err)
	t.Cleanup(smsc.Close)
	return smsc
}

// all returns the parts so far, oldest first.
func (l *ledger) all() []part {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.parts)
}

// of returns the parts that went to a job's number.
func (l *ledger) of(job message.Job) []part {
	return slices.DeleteFunc(l.all(), func(p part) bool { return "+"+p.To != job.To })
}

// checkSentOnce checks that the handset can join the job's text from what it got,
// with no part to spare.
func (l *ledger) checkSentOnce(t *testing.T, job message.Job) {
	t.Helper()
	parts := l.of(job)
	slices.SortFunc(parts, func(a, b part) int { return a.Part - b.Part })
	var text string
	for _, p := range parts {
		text += p.Text
		if p.Reference != parts[0].Reference {
			t.Errorf("job %s: part %d has the reference %d, and the first has %d", job.ID, p.Part, p.Reference, parts[0].Reference)
		}
	}
	if text != job.Text {
		t.Errorf("job %s went out as %d parts that read %q, want %q", job.ID, len(parts), text, job.Text)
	}
}
