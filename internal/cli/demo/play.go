package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
)

// Play plays the scenes in turn and prints each journey as it ends. It returns an
// error if any ended wrongly.
func (d *Demo) Play(ctx context.Context, w io.Writer, colour bool) error {
	p := printer{w, colour}
	fmt.Fprintf(w, "%s  NATS JetStream, one replica and %d simulated providers. No real SMS is sent.\n\n",
		p.paint(strong, "smsq demo"), len(d.sims.Providers()))
	began, wrong := time.Now(), 0
	if err := d.feedSilent(ctx); err != nil {
		return err
	}
	for _, s := range scenes {
		j := d.playScene(ctx, s)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if p.print(j); j.err != nil {
			wrong++
		}
	}
	if wrong > 0 {
		return fmt.Errorf("%d of %d messages ended wrongly", wrong, len(scenes))
	}
	summary := fmt.Sprintf("All %d messages ended as they should, in %s.", len(scenes), elapsed(time.Since(began)))
	_, err := fmt.Fprintln(w, p.paint(strong, summary))
	return err
}

func (d *Demo) playScene(ctx context.Context, s scene) *journey {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	j, began := &journey{title: s.title}, time.Now()
	j.err = s.play(ctx, d, j)
	j.took = time.Since(began)
	return j
}

// journey is what became of one message.
type journey struct {
	title, address, text string
	// before is what led up to it, if anything did.
	before string
	// way is the provider, and how the text travelled.
	way   string
	steps []step
	took  time.Duration
	err   error
}

type step struct {
	name string
	tone tone
	why  *message.Error
}

func (j *journey) add(e message.Event) {
	s := step{name: string(e.Status), why: e.Error}
	switch {
	case e.Status == message.Delivered:
		s.tone = good
	case e.Error != nil:
		s.tone = notable
	}
	j.steps = append(j.steps, s)
	switch {
	case e.Parts == 1:
		j.way = fmt.Sprintf("%s, 1 part of %s", e.Provider, e.Encoding)
	case e.Parts > 1:
		j.way = fmt.Sprintf("%s, %d parts of %s", e.Provider, e.Parts, e.Encoding)
	}
}

// tone is a parameter of the terminal's Select Graphic Rendition.
type tone string

const (
	strong  tone = "1"
	faint   tone = "2"
	bad     tone = "31"
	good    tone = "32"
	notable tone = "33"
)

type printer struct {
	w      io.Writer
	colour bool
}

func (p printer) paint(t tone, s string) string {
	if !p.colour || t == "" {
		return s
	}
	return "\x1b[" + string(t) + "m" + s + "\x1b[0m"
}

func (p printer) print(j *journey) {
	mark := p.paint(good, "✓")
	if j.err != nil {
		mark = p.paint(bad, "✗")
	}
	facts := strings.TrimPrefix(j.way+", "+elapsed(j.took), ", ")
	lines := []string{
		mark + " " + p.paint(strong, j.title) + "  " + p.paint(faint, "("+facts+")"),
		fmt.Sprintf("%s: %q", j.address, shorten(j.text, 50)),
	}
	if j.before != "" {
		lines = slices.Insert(lines, 1, p.paint(faint, j.before))
	}
	var names, reasons []string
	for _, s := range j.steps {
		names = append(names, p.paint(s.tone, s.name))
		if s.why != nil {
			reasons = append(reasons, p.paint(faint, s.why.Error()))
		}
	}
	if names != nil {
		lines = append(lines, strings.Join(names, p.paint(faint, " → ")))
	}
	if lines = append(lines, reasons...); j.err != nil {
		lines = append(lines, p.paint(bad, j.err.Error()))
	}
	fmt.Fprint(p.w, strings.Join(lines, "\n  "), "\n\n")
}

func shorten(text string, most int) string {
	if chars := []rune(text); len(chars) > most {
		return strings.TrimSpace(string(chars[:most-1])) + "…"
	}
	return text
}

func elapsed(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%d ms", max(d.Milliseconds(), 1))
	}
	return fmt.Sprintf("%.1f s", d.Seconds())
}
