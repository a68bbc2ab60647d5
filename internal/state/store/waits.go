package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
)

// Wait is work that waits for room.
type Wait struct {
	// What is intake or sending, of ordinary jobs or, with Express, of all.
	What    string `json:"what"`
	Express bool   `json:"express,omitempty"`
	// Provider is set if the wait is one provider's alone.
	Provider string `json:"provider,omitempty"`
	// Cause is backlog, events, parts, receipts or retries.
	Cause string `json:"cause"`
	// Why says that in a sentence.
	Why string `json:"why"`
}

// Waits returns what waits for room now.
func (r *Room) Waits(ctx context.Context) ([]Wait, error) {
	u, err := r.s.usage(ctx)
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	u.load = r.currentLoad()
	providers := r.providers
	r.mu.Unlock()

	s, waits, least := r.s, []Wait{}, RecordSize(0)
	for what, room := range map[string]func(*usage, Class) headroom{"intake": s.forIntake, "sending": s.forAttempts} {
		h := room(&u, Ordinary)
		if h.bytes >= least {
			continue
		}
		w := Wait{What: what, Express: room(&u, Express).bytes < least || what == "intake" && !s.Current()}
		switch {
		case h.stream == s.parts:
			w.Cause, w.Why = "parts", "storage is nearly full of submits that wait for receipts"
		case h.stream == s.status && u.status.Bytes+least > below(intakeFill[Ordinary], u.status):
			w.Cause, w.Why = "events", "storage is nearly full of events that cannot leave it yet"
		default:
			w.Cause, w.Why = "backlog", "storage has room only for the open jobs"
		}
		waits = append(waits, w)
	}
	slices.SortFunc(waits, func(a, b Wait) int { return cmp.Compare(a.What, b.What) })
	if u.load == nil {
		return waits, nil
	}
	for _, name := range slices.Sorted(maps.Keys(u.load.Providers)) {
		switch load := u.load.Providers[name]; {
		case load.OutOfRetries:
			waits = append(waits, Wait{"sending", false, name, "retries", "its retries have used up their share of the history"})
		case forProvider(&u, name, providers) < least:
			waits = append(waits, Wait{"sending", false, name, "receipts", fmt.Sprintf("%d of its submits wait for receipts, which is all that it has room for", load.Awaiting)})
		}
	}
	return waits, nil
}

// check returns an error if not even express jobs can be sent.
func (r *Room) check(ctx context.Context) error {
	waits, err := r.Waits(ctx)
	for _, w := range waits {
		if w.Express {
			return fmt.Errorf("%s, so %s waits; see smsq providers, or raise nats.max_bytes", w.Why, w.What)
		}
	}
	return err
}
