package pool

import (
	"context"
	"maps"

	"github.com/smsq-io/smsq/internal/state/store"
)

// roster is the pool's members. Each reading of them may come from another server
// of a cluster: one that is behind, or one that has brought an old heartbeat back
// to life after a kill. Were they believed, the shares would change with each
// reading. So the leader confirms whoever comes or goes.
type roster struct {
	members map[string]store.Entry[Replica]
	// ghosts has the revisions that the leader has denied, by replica.
	ghosts map[string]uint64
}

func newRoster() roster {
	return roster{map[string]store.Entry[Replica]{}, map[string]uint64{}}
}

// update takes a reading in. confirm reads one replica from the leader.
func (r roster) update(ctx context.Context, reading map[string]store.Entry[Replica], confirm func(context.Context, string) (store.Entry[Replica], error)) error {
	ids := maps.Clone(r.members)
	maps.Copy(ids, reading)
	for id := range ids {
		known, isMember := r.members[id]
		e, listed := reading[id]
		switch {
		case listed && e.Rev <= max(known.Rev, r.ghosts[id]):
			continue
		case !e.Value.Gone && listed != isMember:
			var err error
			if e, err = confirm(ctx, id); err != nil {
				return err
			}
			if listed && (e.Rev == 0 || e.Value.Gone) {
				r.ghosts[id] = reading[id].Rev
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
