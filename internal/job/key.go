package job

import (
	"strings"

	"github.com/smsq-io/smsq/message"
)

// Key is what a job is stored and found under. Two apps may use the same id.
type Key struct{ App, ID string }

// KeyOf returns the key of an event's job.
func KeyOf(e *message.Event) Key { return Key{e.App, e.ID} }

// Key returns that of the state's job.
func (s *State) Key() Key { return KeyOf(&s.Event) }

// String returns the key in one word, for providers and logs: "shop:order-7", or for a
// job of no app its id.
func (k Key) String() string {
	if k.App == "" {
		return k.ID
	}
	return k.App + ":" + k.ID
}

// KeysSpelt returns the keys whose String is word. There may be two, as any id can have a colon.
func KeysSpelt(word string) []Key {
	if app, id, _ := strings.Cut(word, ":"); app != "" && id != "" {
		return []Key{{ID: word}, {app, id}}
	}
	return []Key{{ID: word}}
}
