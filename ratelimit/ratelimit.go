// Package ratelimit paces a replica's submits to a provider.
//
// Each of an account's connections is a slot that one replica leases, and each
// slot has its share of the rate in a local [Limiter], so nothing is coordinated
// per message.
package ratelimit

import "github.com/smsq-io/smsq/internal/state/pool"

// The types through which replicas share out the slots.
type (
	// Pool is a replica's membership among the others.
	Pool = pool.Pool
	// View is the pool as a replica saw it last.
	View = pool.View
	// Replica is what a member says about itself.
	Replica = pool.Replica
	// Lease is the right to one slot.
	Lease = pool.Lease
	// Link is the state of a slot's connection.
	Link = pool.Link
	// Hold keeps every replica from submitting to a provider.
	Hold = pool.Hold
)

// SlotKey names a resource's slot n, counted from 0.
func SlotKey(resource string, n int) string { return pool.SlotKey(resource, n) }
