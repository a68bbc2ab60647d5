package smscentre

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

const (
	// overlap widens a range at both ends. Ranges are in local time, so it covers
	// the hour by which clocks change, and 15 minutes of skew and delay.
	overlap = 75 * time.Minute
	// minStride keeps the answers small while catching up after a stop.
	minStride = time.Hour
	// minRange is where the halving of a range with too long an answer stops.
	minRange = time.Minute
	// maxSeen bounds the cursor. Ids beyond it come again, which does no harm.
	maxSeen = 5000
)

// cursor is where fetching stands.
type cursor struct {
	Until time.Time `json:"until"`
	// Seen lists the ids of the last answer, most of which the next will repeat.
	Seen []string `json:"seen,omitempty"`
}

// Fetch implements [providers.Fetcher]. The first fetch reaches back by the
// overlap, and not into the account's history.
func (p *Provider) Fetch(ctx context.Context, saved string) ([]message.Inbound, string, error) {
	now := p.now().UTC().Truncate(time.Second)
	last := p.resume(saved, now)
	next := cursor{Until: last.Until.Add(min(p.stride, now.Sub(last.Until)))}

	start := p.wallClock(last.Until.Add(-overlap))
	messages, _, refusal := p.receivedIn(ctx, start, p.wallClock(next.Until.Add(overlap)))
	if mayBeEmpty(refusal) && next.Until.Before(now) {
		// The error may be a true one, so the range is widened and never passed over.
		next.Until = now
		messages, _, refusal = p.receivedIn(ctx, start, p.wallClock(now.Add(overlap)))
	}
	switch {
	case mayBeEmpty(refusal):
		if !p.toldOfEmpty.Swap(true) {
			p.log.Warn("getrecvmessages answers with an error, which may mean that there are none; the range stays open", zap.String("code", refusal.Code))
		}
		data, err := json.Marshal(last)
		return nil, string(data), err
	case refusal != nil:
		return nil, saved, fmt.Errorf("getrecvmessages: %w", refusal)
	}

	seen := make(map[string]bool, len(last.Seen))
	for _, id := range last.Seen {
		seen[id] = true
	}
	var fresh []message.Inbound
	for _, m := range messages {
		in := p.inbound(m, now)
		next.Seen = append(next.Seen, in.ID)
		if !seen[in.ID] {
			seen[in.ID] = true
			fresh = append(fresh, in)
		}
	}
	next.Seen = next.Seen[max(0, len(next.Seen)-maxSeen):]
	data, err := json.Marshal(next)
	return fresh, string(data), err
}

// wallClock returns what the platform's clock shows at t, as a time in UTC. Unlike
// local times, these are in the order in which the platform compares dates.
func (p *Provider) wallClock(t time.Time) time.Time {
	_, offset := t.In(p.zone).Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// mayBeEmpty reports whether a result code could be the platform's way to say that a
// range has no messages: it is not about the login or the database.
func mayBeEmpty(refusal *providers.Error) bool {
	if refusal == nil || strings.Trim(refusal.Code, "0123456789") != "" || refusal.Code == "" {
		return false
	}
	_, listed := resultCodes.Rows[refusal.Code]
	return !listed || refusal.Code == codeBadParameter || refusal.Code == codeFailed
}

// receivedIn asks for the messages between two wall-clock times. It halves a range
// whose answer is too long, or the cursor would never get past a burst.
func (p *Provider) receivedIn(ctx context.Context, start, end time.Time) (all []received, halved bool, _ *providers.Error) {
	res, refusal := p.call(ctx, command{Name: "getrecvmessages", StartDate: start.Format(time.DateTime), EndDate: end.Format(time.DateTime)})
	switch {
	case refusal == nil:
		if before := p.skipped.Swap(int64(res.skipped)); int64(res.skipped) > before {
			p.log.Warn("skipped inbound messages that cannot be read", zap.Int("count", res.skipped))
		}
		return res.Messages, false, nil
	case !vendorhttp.TooLong(refusal) || end.Sub(start) <= minRange:
		return nil, false, refusal
	}
	// The halves overlap by a second, as the vendor does not say whether a range has its ends.
	middle := start.Add(end.Sub(start) / 2)
	early, earlyLong, earlyErr := p.receivedIn(ctx, start, middle.Add(time.Second))
	if earlyErr != nil && !mayBeEmpty(earlyErr) {
		return nil, true, earlyErr
	}
	late, lateLong, lateErr := p.receivedIn(ctx, middle, end)
	// A half can be empty only if the other is as long as the whole.
	if lateLong && lateErr == nil {
		earlyErr = nil
	} else if earlyLong && earlyErr == nil && mayBeEmpty(lateErr) {
		lateErr = nil
	}
	return append(early, late...), true, cmp.Or(earlyErr, lateErr)
}

func (p *Provider) resume(saved string, now time.Time) cursor {
	var c cursor
	if err := json.Unmarshal([]byte(saved), &c); err != nil && saved != "" {
		p.log.Warn("the inbound cursor is unreadable; fetching from now", zap.Error(err))
	}
	if c.Until.IsZero() || c.Until.After(now) {
		c.Until = now
	}
	return c
}

func (p *Provider) inbound(m received, now time.Time) message.Inbound {
	if m.SMSID == "" {
		sum := sha256.Sum256(fmt.Appendf(nil, "%q", m))
		m.SMSID = fmt.Sprintf("%x", sum[:16])
	}
	return message.Inbound{
		ID: m.SMSID, From: withPlus(m.From), To: withPlus(m.To), Text: m.Text,
		At: cmp.Or(p.instant(m.Date, now), now).UTC(),
	}
}

// instant reads a local time, or returns zero. Of the two readings of the hour
// that repeats in autumn, it takes the later one unless that is still to come.
func (p *Provider) instant(local string, now time.Time) time.Time {
	t, err := time.ParseInLocation(time.DateTime, strings.TrimSpace(local), p.zone)
	if err != nil {
		return time.Time{}
	}
	latest := now.Add(overlap - time.Hour)
	for _, shift := range []time.Duration{time.Hour, 0, -time.Hour} {
		if other := t.Add(shift); other.Hour() == t.Hour() && !other.After(latest) {
			return other
		}
	}
	return t
}

var international = regexp.MustCompile(`^[1-9][0-9]{9,14}$`)

// withPlus makes E.164 of a full number, and leaves a short code alone.
func withPlus(address string) string {
	if international.MatchString(address) {
		return "+" + address
	}
	return address
}
