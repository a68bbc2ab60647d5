package pool

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"
)

// How long a replica that cannot connect keeps a provider's slots, in heartbeats.
const (
	refusedBeats = 5  // if its tries fail
	hangingBeats = 12 // if its first one has yet to end
	// retryBeats is when it is given a share again, if others have slots to send on
	// meanwhile. With a single slot it waits until the holder fails or leaves.
	retryBeats = 600
)

// share returns how many of a resource's slots are due to the replica me. Where they
// do not divide evenly, a hash decides who gets more, so that resources spread too.
func (v *View) share(resource, me string) int {
	takers := v.takers(resource)
	place := slices.Index(takers, me)
	if place < 0 {
		return 0
	}
	slots := v.fewestSlots(resource)
	if place < slots%len(takers) {
		return slots/len(takers) + 1
	}
	return slots / len(takers)
}

// takers returns the replicas among which a resource's slots are shared: those that
// have not failed to connect. If all have, they take turns, so that the slots are
// soon with one that can connect when the provider is back.
func (v *View) takers(resource string) []string {
	rivals := v.rivals(resource)
	// The first release would not take up the slots that another replica leaves.
	if slices.ContainsFunc(rivals, func(id string) bool { return v.Replicas[id].Terms == nil }) {
		return rivals
	}
	failed := func(id string) time.Time { return v.Replicas[id].Failed[resource] }
	slices.SortStableFunc(rivals, func(a, b string) int { return failed(a).Compare(failed(b)) })
	if able := slices.IndexFunc(rivals, func(id string) bool { return !failed(id).IsZero() }); able >= 0 {
		return rivals[:max(able, 1)]
	}
	return rivals
}

// rivals returns the replicas that want a resource, in the order of its hash.
func (v *View) rivals(resource string) []string {
	ids := slices.Collect(maps.Keys(v.Replicas))
	return ranked(resource, slices.DeleteFunc(ids, func(id string) bool { return v.Replicas[id].Wants[resource] == 0 }))
}

func ranked(resource string, ids []string) []string {
	rank := func(id string) []byte {
		sum := sha256.Sum256([]byte(resource + " " + id))
		return sum[:]
	}
	slices.SortFunc(ids, func(a, b string) int { return bytes.Compare(rank(a), rank(b)) })
	return ids
}

// noteFailures brings up to date which providers this replica cannot connect to.
func (p *Pool) noteFailures() {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, up, failing := p.store.Now(), map[string]bool{}, map[string][]*Lease{}
	for _, l := range p.leases {
		up[l.resource] = up[l.resource] || l.link.Up
		if l.trying.IsZero() || l.Yield.Err() != nil {
			continue
		}
		// A later turn is not cut short before its try has ended, or a provider that
		// is slow to answer would never be reached.
		tried := time.Since(l.trying)
		if l.link.Error != "" && tried > refusedBeats*p.beat || p.failed[l.resource].IsZero() && tried > hangingBeats*p.beat {
			failing[l.resource] = append(failing[l.resource], l)
		}
	}
	maps.DeleteFunc(p.failed, func(resource string, at time.Time) bool {
		return up[resource] || now.Sub(at) > retryBeats*p.beat && p.View().fewestSlots(resource) > 1
	})
	for resource, leases := range failing {
		if up[resource] {
			continue // the account allows fewer connections than it has slots
		}
		if p.failed[resource].IsZero() && len(p.View().rivals(resource)) > 1 {
			p.log.Warn("leaving the provider to other replicas, which may be able to connect",
				zap.String("provider", resource), zap.String("error", cmp.Or(leases[0].link.Error, "no answer")))
		}
		p.failed[resource] = now
		for _, l := range leases {
			l.trying = time.Now()
		}
	}
}
