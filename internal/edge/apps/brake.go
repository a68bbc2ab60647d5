package apps

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	// Each wrong guess puts its host guessCost in debt. Its logins wait for all but
	// freeDebt of that to pass, and never longer than maxDelay.
	guessCost = time.Second
	freeDebt  = 3 * time.Second
	maxDelay  = 5 * time.Second
	// minDelay is the least that a failure takes.
	minDelay = 200 * time.Millisecond

	tableSize = 4096
)

// attempt is one login.
type attempt struct{ from, name, secret string }

// brake slows guessing, and refuses nobody.
//
// A right secret waits as long as a wrong one: otherwise a guesser would hang up on every
// answer that is not prompt. Two things spare the honest callers who share a host, or a
// proxy, with one who fails. A connection that has logged in may repeat that login at
// once. And a wrong secret that is merely repeated, such as a withdrawn one, adds no debt.
//
// Its tables have a fixed size. Hosts that collide share a debt, and connections that
// collide lose their trust, so no flood can make it forget a debt.
type brake struct {
	seed maphash.Seed

	mu      sync.Mutex
	hosts   [tableSize]debt
	trusted [tableSize]uint64 // by connection, the hash of its last login if that was right
}

type debt struct {
	until  time.Time
	recent [4]uint64 // hashes of the latest wrong guesses
}

func newBrake() *brake { return &brake{seed: maphash.MakeSeed()} }

// delay takes note of an attempt, and returns how long its answer must wait.
func (b *brake) delay(try attempt, right bool) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	trusted := b.connection(try)
	if right && *trusted == maphash.Comparable(b.seed, try) {
		return 0
	}
	now := time.Now()
	d := &b.hosts[maphash.Comparable(b.seed, hostOf(try.from))%tableSize]
	owed := max(d.until.Sub(now), 0)
	if right {
		return max(owed-freeDebt, 0)
	}
	*trusted = 0
	if guess := maphash.Comparable(b.seed, [2]string{try.name, try.secret}); !slices.Contains(d.recent[:], guess) {
		copy(d.recent[1:], d.recent[:])
		d.recent[0], d.until = guess, now.Add(min(owed+guessCost, freeDebt+maxDelay))
	}
	return max(owed-freeDebt, minDelay)
}

// trust notes that a right attempt has had its answer. Any sooner, and a second request
// on the connection would tell what the first is waiting for.
func (b *brake) trust(try attempt) {
	b.mu.Lock()
	defer b.mu.Unlock()
	*b.connection(try) = maphash.Comparable(b.seed, try)
}

func (b *brake) connection(try attempt) *uint64 {
	return &b.trusted[maphash.String(b.seed, try.from)%tableSize]
}

// hostOf takes an IPv6 network for one host, as its owner has all its addresses.
func hostOf(remoteAddr string) netip.Addr {
	addrPort, _ := netip.ParseAddrPort(remoteAddr)
	addr := addrPort.Addr().Unmap()
	if addr.Is6() {
		return netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	return addr
}
