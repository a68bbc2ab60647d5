package optout

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	// doubt is how far apart two messages must arrive to be sure of the order in which they were sent.
	doubt = time.Second
	// maxHeard bounds the messages that are remembered of one number.
	maxHeard = 16
)

// Word is a subscriber's STOP or START.
type Word struct {
	// ID is what a repeat of the message has too. It may be empty.
	ID       string    `json:"-"`
	At       time.Time `json:"at"`
	Provider string    `json:"provider"`
	Arrival
}

// Arrival is how a message came. It is zero for one that its provider has dated.
type Arrival struct {
	// Undated says that the message's date is only the time at which it arrived.
	Undated bool `json:"undated,omitempty"`
	// Link, if known, names the connection, and Seq is the message's place on it.
	Link string `json:"link,omitempty"`
	Seq  uint64 `json:"seq,omitempty"`
}

func (w Word) sharesLink(other Word) bool { return w.Link != "" && w.Link == other.Link }

// seemsAfter reports whether w is the later of two by the best guess.
func (w Word) seemsAfter(other Word) bool {
	if w.sharesLink(other) {
		return w.Seq > other.Seq
	}
	return w.At.After(other.At)
}

// follows reports whether w is the later of two beyond doubt.
func (w Word) follows(other Word) bool {
	if (w.Undated || other.Undated) && !w.sharesLink(other) {
		return w.At.Sub(other.At) > doubt
	}
	return w.seemsAfter(other)
}

// heard has the marks of a number's latest messages, each with the Unix millisecond at which
// it was heeded. It is stored with their effect, in one write, so no crash parts the two.
type heard map[string]int64

// mark returns what stands for the message in heard, or nothing if it has no id.
func (w Word) mark(stop bool) string {
	if w.ID == "" {
		return ""
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %t", w.Provider, w.ID, stop))
	return base64.RawURLEncoding.EncodeToString(sum[:6])
}

func (h heard) has(mark string) bool {
	_, ok := h[mark]
	return ok
}

// with returns the latest of h and one more mark, unless that is empty.
func (h heard) with(mark string, now time.Time) heard {
	if mark == "" {
		return h
	}
	latest := slices.SortedFunc(maps.Keys(h), func(a, b string) int { return cmp.Compare(h[b], h[a]) })
	next := heard{mark: now.UnixMilli()}
	for _, m := range latest[:min(len(latest), maxHeard-1)] {
		next[m] = h[m]
	}
	return next
}

func (h heard) forget(before time.Time) {
	maps.DeleteFunc(h, func(_ string, at int64) bool { return at < before.UnixMilli() })
}
