package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

const (
	// inTime stands in for the 30 s that a job has to be delivered, which nobody would watch.
	inTime = time.Second
	// lostCodes is how many jobs the silent provider swallows before the scene's own. They are
	// enough even on a machine so slow that the other provider misses inTime too.
	lostCodes = 100
)

// feedSilent sends the jobs by which the silent provider is found out. It comes before the
// first scene, so that their time runs out while the others play.
func (d *Demo) feedSilent(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for i := range lostCodes {
		job := message.Job{ID: fmt.Sprint("demo-lost-", i), To: fmt.Sprintf("+4474001234%02d", i), Text: "Your code is 1234"}
		if _, err := d.sms.Send(ctx, job); err != nil {
			return err
		}
	}
	return nil
}

func playSilent(ctx context.Context, d *Demo, j *journey) error {
	for operator := admin.NewClient(d.nc, subject.Default); ; wait.Sleep(ctx, 50*time.Millisecond) {
		rates, err := operator.Rates(ctx)
		if err != nil {
			return fmt.Errorf("the provider was not measured: %w", err)
		}
		// A few went to the other provider, to measure that too.
		if lost := rates["silent"]["GB"]; lost.Jobs+rates["smpp"]["GB"].Jobs == lostCodes {
			j.before = fmt.Sprintf("the route's first provider accepted %d codes, and delivered %d in time (here %v, not 30s)", lost.Jobs, lost.Delivered, inTime)
			return sending{id: "around", to: "+447400123999", text: "Your code is 271828", via: "smpp", ends: message.Delivered}.play(ctx, d, j)
		}
	}
}
