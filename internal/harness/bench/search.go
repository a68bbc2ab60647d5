//go:build linux

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

const (
	// questions is how many of each kind are timed.
	questions = 200
	// Sending is timed in so many pairs of stretches, without and with a scan, of stretchJobs each.
	stretchPairs, stretchJobs = 12, 25_000
)

func search(ctx context.Context, o options) error {
	p := past{o.count}
	if p.jobs < perNumber*campaigns || p.jobs%(perNumber*campaigns) != 0 {
		return fmt.Errorf("-count must be a multiple of %d", perNumber*campaigns)
	}
	o.count = (2*stretchPairs + 1) * stretchJobs
	_, err := measure(ctx, o.runs, o.onStage("smsq", plain, func(ctx context.Context, s stage) (figures []figure, err error) {
		for _, phase := range []func(context.Context, past) ([]figure, error){s.index, s.ask, s.export, s.sendBesideScan} {
			more, err := phase(ctx, p)
			if err != nil {
				return nil, fmt.Errorf("after %v: %w", figures, err)
			}
			fmt.Fprintln(os.Stderr, " ", more)
			figures = append(figures, more...)
		}
		return figures, nil
	}))
	return err
}

func getJSON[T message.Page | message.Campaign](ctx context.Context, address string) (answer T, err error) {
	body, err := rig.Get(ctx, address)
	if err == nil {
		err = json.Unmarshal([]byte(body), &answer)
	}
	return answer, err
}

// index writes the history, and waits until the replica has indexed it.
func (s stage) index(ctx context.Context, p past) ([]figure, error) {
	if err := p.write(ctx, s.smsq); err != nil {
		return nil, err
	}
	if err := rig.Until(ctx, time.Hour, "the index", func() bool { return !s.Running() || s.totals(ctx, p, p.jobs-1) == nil }); err != nil {
		return nil, err
	}
	used, usedErr := s.usage()
	size, err := indexSize(s.Replica)
	return []figure{{"indexing: CPU per job, µs", microsEach(used.CPU, p.jobs)}, {"index per job, bytes", size / float64(p.jobs)}}, errors.Join(usedErr, err)
}

// totals asks for those of a job's campaign, and checks them.
func (s stage) totals(ctx context.Context, p past, n int) error {
	c, err := getJSON[message.Campaign](ctx, s.HTTPURL+"/v1/campaigns/"+p.campaign(n))
	if want := int64(p.jobs / campaigns); err == nil && (c.Total != want || c.Statuses[message.Delivered] != want) {
		err = fmt.Errorf("a campaign of %d delivered jobs has the totals %+v", want, c)
	}
	return err
}

// findNumber searches for a number, which must have so many delivered jobs.
func (s stage) findNumber(ctx context.Context, number string, want int) error {
	page, err := getJSON[message.Page](ctx, s.HTTPURL+"/v1/messages?to="+url.QueryEscape(number))
	wrong := func(e message.Event) bool { return e.To != number || e.Status != message.Delivered }
	if err == nil && (len(page.Messages) != want || page.Next != "" || slices.ContainsFunc(page.Messages, wrong)) {
		err = fmt.Errorf("a number with %d delivered jobs has %+v", want, page)
	}
	return err
}

// timeQuestions asks about random ones of so many jobs.
func timeQuestions(name string, jobs int, ask func(n int) error) ([]figure, error) {
	random, took := rand.New(rand.NewPCG(1, 0)), make(waits, questions)
	for i := range took {
		began := time.Now()
		if err := ask(random.IntN(jobs)); err != nil {
			return nil, err
		}
		took[i] = time.Since(began).Seconds() * 1000
	}
	return []figure{{name + ": median, ms", took.quantile(0.5)}, {name + ": p99, ms", took.quantile(0.99)}}, nil
}

func (s stage) ask(ctx context.Context, p past) ([]figure, error) {
	byNumber, numberErr := timeQuestions("by number", p.jobs, func(n int) error { return s.findNumber(ctx, p.number(n), perNumber) })
	totals, err := timeQuestions("a campaign's totals", p.jobs, func(n int) error { return s.totals(ctx, p, n) })
	return append(byNumber, totals...), errors.Join(numberErr, err)
}

// export has the command line write a campaign as CSV, and notes the replica's memory on the way.
func (s stage) export(ctx context.Context, p past) ([]figure, error) {
	cmd := exec.CommandContext(ctx, s.Binary, "messages", "--csv", "--campaign", p.campaign(p.jobs/2), "--nats", s.NATSURL)
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	began, rows, want := time.Now(), -1, p.jobs/campaigns
	var memory []float64
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if rows++; rows%max(want/10, 1) == 0 {
			used, _ := s.usage() // the end of the run tells of a crash
			memory = append(memory, float64(used.Memory)/mib)
		}
	}
	if err := cmd.Wait(); err != nil || rows != want {
		return nil, errors.Join(err, fmt.Errorf("the export has %d of %d rows", rows, want))
	}
	return []figure{
		{"export: rows a second", float64(rows) / time.Since(began).Seconds()},
		{"export: the command's " + peakMemory, float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024},
		{"export: the replica's memory after a tenth, MiB", memory[1]},
		{"export: the replica's memory at the end, MiB", memory[len(memory)-1]},
	}, nil
}

// sendBesideScan times sending, by turns alone and while a client pages as fast as it
// can through a filter that has no index and that no job meets.
func (s stage) sendBesideScan(ctx context.Context, _ past) ([]figure, error) {
	var pages int
	var cursor string
	var fault error
	scan := func(ctx context.Context) {
		for ctx.Err() == nil && fault == nil {
			page, err := getJSON[message.Page](ctx, s.HTTPURL+"/v1/messages?status=failed&cursor="+cursor)
			if ctx.Err() == nil {
				pages, cursor, fault = pages+1, page.Next, err
			}
		}
	}
	var sending error
	stopFeed := wait.Spawn(func(ctx context.Context) { sending = s.feed(ctx, len(s.tally.fates), 20_000) })
	before, err := s.tally.reach(ctx, &s.tally.ended, stretchJobs) // which warms up
	var jobs [2]int
	var took [2]time.Duration
	for i := 0; i < 2*stretchPairs && err == nil; i++ {
		scanning, stop := (i+1)/2%2, func() {} // off, on, on, off: a drift hits both alike
		if scanning == 1 {
			stop = wait.Spawn(scan)
		}
		var now progress
		now, err = s.tally.reach(ctx, &s.tally.ended, (i+2)*stretchJobs)
		stop()
		jobs[scanning], took[scanning], before = jobs[scanning]+now.n-before.n, took[scanning]+now.at.Sub(before.at), now
	}
	stopFeed()
	alone, beside := float64(jobs[0])/took[0].Seconds(), float64(jobs[1])/took[1].Seconds()
	return []figure{
		{"sending alone, a second", alone}, {"sending beside a scan, % of that", 100 * beside / alone}, {"pages scanned a second", float64(pages) / took[1].Seconds()},
	}, errors.Join(err, fault, sending)
}
