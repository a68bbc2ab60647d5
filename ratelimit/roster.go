package ratelimit

import (
	"context"
	"maps"

	"github.com/smsq-io/smsq/internal/store"
)

// roster is the pool's members. Each reading of them may come from another server
// of a cluster: one that is behind, or one that has brought an old heartbeat back
// to life after a kill. Were they believed, the shares would change with each
// reading. So the leader confirms whoever comes or goes.
type roster struct {
	members map[string]store.Entry[Replica]
	// ghosts are in some server's copy, though the leader says that they are gone.
	ghosts map[string]bool
}

func newRoster() roster {
	return roster{map[string]store.Entry[Replica]{}, map[string]bool{}}
}

// update takes a reading in. confirm reads one replica from the leader.
func (r roster) update(ctx context.Context, reading map[string]store.Entry[Replica], confirm func(context.Context, string) (store.Entry[Replica], error)) error {
	ids := maps.Clone(r.members)
	maps.Copy(ids, reading)
	for id := range ids {
		known, isMember := r.members[id]
		e, listed := reading[id]
		switch {
		case r.ghosts[id] || listed && isMember && e.Rev <= known.Rev:
			continue
		case !e.Value.Gone && listed != isMember:
			var err error
			if e, err = confirm(ctx, id); err != nil {
				return err
			}
			// An id is never used again.
			if listed && (e.Rev == 0 || e.Value.Gone) {
				r.ghosts[id] = true
			}
		}
		if e.Rev == 0 || e.Value.Gone {
			delete(r.members, id)
		} else {
			r.members[id] = e
		}
	}
	return nil
}
