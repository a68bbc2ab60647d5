package smppserver

import (
	"sync"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/sms/smpp"
)

// maxShare bounds an app's texts in a large store too, since every sweep reads them.
const maxShare = 16 << 20

// share returns the bytes that each app's texts may take. Half of the stream is for inbound messages.
func (j *joiner) share() int {
	senders := 0
	for _, a := range j.Apps.All() {
		if a.May(apps.Send) {
			senders++
		}
	}
	return int(min(j.table.Capacity()/2/int64(max(senders, 1)), maxShare))
}

// room keeps each app's texts to their share of the table. Between two measurements a
// replica knows only of its own writes, so it spends only its part of what was left.
type room struct {
	share, replicas func() int

	mu    sync.Mutex
	sizes map[key]int
	// used is by app. found is what that was at the last measurement.
	used, found map[string]int
}

func newRoom(share, replicas func() int) *room {
	r := &room{share: share, replicas: replicas}
	r.measured(map[key]int{})
	return r
}

var errNoRoom = smpp.QueueFull.Because("the app's unfinished long texts have used up their room")

// take gives a key's texts a size, unless they grow beyond what the app has left.
func (r *room) take(k key, size int) error {
	share, replicas := r.share(), max(r.replicas(), 1)
	r.mu.Lock()
	defer r.mu.Unlock()
	more, found := size-r.sizes[k], r.found[k.app]
	if more > 0 && r.used[k.app]+more > found+(share-found)/replicas {
		return errNoRoom
	}
	r.set(k, size)
	return nil
}

// note takes in a size that a key's texts have, whether or not that fits.
func (r *room) note(k key, size int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.set(k, size)
}

func (r *room) set(k key, size int) {
	r.used[k.app] += size - r.sizes[k]
	if r.sizes[k] = size; size == 0 {
		delete(r.sizes, k)
	}
}

func (r *room) measured(sizes map[key]int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sizes, r.used, r.found = sizes, map[string]int{}, map[string]int{}
	for k, size := range sizes {
		r.used[k.app] += size
		r.found[k.app] += size
	}
}

// tight reports whether an app has used half its share.
func (r *room) tight(app string) bool {
	share := r.share()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.used[app] > share/2
}
