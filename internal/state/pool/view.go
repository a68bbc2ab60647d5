package pool

import (
	"context"
	"errors"
	"strings"

	"github.com/smsq-io/smsq/internal/state/store"
)

// View is the pool as this replica saw it last. It is never changed.
type View struct {
	// Replicas are the members, by id.
	Replicas map[string]Replica

	revs  map[string]uint64
	slots map[string]store.Entry[slot]
	holds map[string]store.Entry[Hold]
	// down has the resources of which a slot failed to connect and none is up.
	down map[string]bool
}

// View returns the latest view, which is at most a heartbeat old while NATS is reachable.
func (p *Pool) View() *View { return p.view.Load() }

// Changed returns a channel that is closed when a hold or the tenure may have changed.
func (p *Pool) Changed() <-chan struct{} { return p.changed.Next() }

// Wanted reports whether any replica competes for a resource.
func (v *View) Wanted(resource string) bool {
	for _, r := range v.Replicas {
		if r.Wants[resource] > 0 {
			return true
		}
	}
	return false
}

// Available reports whether jobs should go to a provider: it is not down, and
// not on a long hold.
func (p *Pool) Available(provider string) bool {
	return !p.View().down[provider] && !p.Held(provider).long()
}

func (p *Pool) look(ctx context.Context) (*View, error) {
	// Slots come first: whoever holds one of these has joined by the next read.
	slots, slotsErr := p.slots.All(ctx)
	replicas, replicasErr := p.replicas.All(ctx)
	holds, holdsErr := p.holds.All(ctx)
	if err := errors.Join(slotsErr, replicasErr, holdsErr); err != nil {
		return nil, err
	}
	if err := p.roster.update(ctx, replicas, p.replicas.Get); err != nil {
		return nil, err
	}
	p.roster.members[p.ID()] = store.Entry[Replica]{Value: p.said, Rev: p.rev}
	v := &View{Replicas: map[string]Replica{}, revs: map[string]uint64{}, slots: slots, holds: holds, down: map[string]bool{}}
	up := map[string]bool{}
	for id, e := range p.roster.members {
		v.Replicas[id], v.revs[id] = e.Value, e.Rev
		for key, link := range e.Value.Links {
			resource := key[:strings.LastIndexByte(key, '.')]
			up[resource] = up[resource] || link.Up
			v.down[resource] = !up[resource] && (v.down[resource] || link.Error != "")
		}
	}
	p.mu.Lock()
	// A follower may be behind the holds that this replica has seen.
	for name, known := range p.View().holds {
		if known.Rev > holds[name].Rev {
			holds[name] = known
		}
	}
	p.view.Store(v)
	p.mu.Unlock()
	p.changed.Wake()
	return v, nil
}
