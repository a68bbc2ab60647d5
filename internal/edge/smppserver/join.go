package smppserver

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// joiner puts long texts together, with those of the other replicas.
type joiner struct {
	Options
	table store.Table[texts]
	room  *room
	heard func(bind string) bool
	// answered has the texts that this replica has published, for tidy.
	answered chan answered
}

func newJoiner(opts Options, heard func(string) bool) *joiner {
	j := &joiner{Options: opts, table: store.SubmitTable[texts](opts.Store), heard: heard, answered: make(chan answered, maxAnswered)}
	j.room = newRoom(j.share, opts.Replicas)
	return j
}

// add stores a part, unless it is a repeat, and returns its id.
func (j *joiner) add(ctx context.Context, d draft, bind string, now time.Time) (string, error) {
	k := keyOf(d)
	var t *text
	err := j.change(ctx, k, func(all texts) (_ texts, err error) {
		switch t = all.match(d, bind, j.heard); {
		case t == nil:
			if all, err = j.makeWay(ctx, all); err != nil {
				return nil, err
			}
			t = newText(k.newID(), d)
			all = append(all, t)
		case !t.Parts[d.place.Number-1].missing():
			return nil, errUnchanged
		}
		if err := t.add(d, bind, now); err != nil {
			return nil, err
		}
		return all, j.room.take(k, all.size())
	})
	if err != nil {
		return "", err
	}
	// The part is stored whatever comes of this, and sweep tries again.
	if t.Stage == closed && j.publish(ctx, t) == nil {
		select {
		case j.answered <- answered{k, t.Job.ID, time.Now()}:
		default:
		}
	}
	return partID(t.Job.ID, d.place.Number), nil
}

// makeWay forgets the oldest finished text of a key that can have no more.
func (j *joiner) makeWay(ctx context.Context, all texts) (texts, error) {
	if len(all) < maxTexts {
		return all, nil
	}
	i := slices.IndexFunc(all, func(t *text) bool { return t.Stage != open })
	if i < 0 {
		return nil, smpp.Throttled.Because("too many unfinished texts to one number have the same reference")
	}
	if err := j.publish(ctx, all[i]); err != nil {
		return nil, err
	}
	return all.without(all[i]), nil
}

// publish makes a job of a closed text. Its id makes that safe to repeat, within the retention.
func (j *joiner) publish(ctx context.Context, t *text) (err error) {
	if t.Stage == closed {
		_, err = j.Apps.Store(ctx, []message.Job{t.job(j.Store.Now().Add(-j.Store.Retention()))})
	}
	return err
}

// find returns a text, or nil if the table does not have it.
func (j *joiner) find(ctx context.Context, k key, id string) (*text, error) {
	e, err := j.table.Get(ctx, k.String())
	return e.Value.byID(id), err
}

// cancel withdraws a text that is open. Any other has its job once cancel returns.
func (j *joiner) cancel(ctx context.Context, k key, id string) (canceled bool, err error) {
	var t *text
	err = j.change(ctx, k, func(all texts) (texts, error) {
		if t = all.byID(id); t == nil || t.Stage != open {
			return nil, errUnchanged
		}
		t.Canceled = true
		return all, nil
	})
	if err != nil || t == nil {
		return false, err
	}
	return t.Canceled, j.publish(ctx, t)
}

var errUnchanged = errors.New("there is nothing to write")

// change stores what f makes of a key's texts, and asks again if another write came first.
// Where f leaves none and such a write did, they stay, which costs only their room.
func (j *joiner) change(ctx context.Context, k key, f func(texts) (texts, error)) error {
	for range store.Tries(ctx) {
		e, err := j.table.Get(ctx, k.String())
		if err != nil {
			return err
		}
		j.room.note(k, e.Value.size())
		all, err := f(e.Value)
		switch {
		case errors.Is(err, errUnchanged):
			return nil
		case err != nil:
		case len(all) == 0:
			err = j.table.Delete(ctx, e)
		default:
			_, err = j.table.Update(ctx, k.String(), e.Rev, all)
		}
		if err == nil {
			j.room.note(k, all.size())
		}
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return store.ErrConflict
}
