package job

import "github.com/smsq-io/smsq/message"

// Key is what a job is stored and found under. Two apps may use the same id.
type Key struct{ App, ID string }

// KeyOf returns the key of an event's job.
func KeyOf(e *message.Event) Key { return Key{e.App, e.ID} }

// Key returns that of the state's job.
func (s *State) Key() Key { return KeyOf(&s.Event) }
