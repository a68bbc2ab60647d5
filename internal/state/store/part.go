package store

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// Part is where a submit and its receipt meet. Whichever comes first is stored
// under the provider's id; the other finds it there, by reading or by a conflict.
type Part struct {
	Provider string `json:"provider"`
	Key      string `json:"key"`

	// Ticket is nil while only the receipt has come. Of a message with several
	// submits, it is stored without the state, and only the first has the job.
	Ticket *Ticket `json:"ticket,omitempty"`
	Index  int     `json:"index,omitempty"`
	// Receipt is set where it could not end the job by itself.
	Receipt *message.Receipt `json:"receipt,omitempty"`

	Seq    uint64    `json:"-"`
	Stored time.Time `json:"-"`
}

func (s *Store) partSubject(provider, key string) string {
	if len(key) > 128 { // the server hangs up on a client that uses too long a subject
		key = fmt.Sprintf(" %x", sha256.Sum256([]byte(key)))
	}
	return s.private("part." + provider + "." + subject.Escape(key))
}

// StartPart writes p, on condition that p.Seq is still the last under its key.
func (s *Store) StartPart(p Part) Write {
	if p.Ticket != nil {
		slim := p.Ticket.slim()
		if s := slim.State; s.Submits > 1 {
			slim.State = State{Event: message.Event{ID: s.ID}, Progress: Progress{Birth: s.Birth, Submits: s.Submits}}
			if p.Index > 0 {
				slim.Job = message.Job{}
			}
		}
		p.Ticket = &slim
	}
	data, err := json.Marshal(&p)
	if err != nil {
		return Write{err: err}
	}
	return s.writer.startAfter(p.Seq, &nats.Msg{Subject: s.partSubject(p.Provider, p.Key), Data: data})
}

// ReadPart returns what is stored under a key, or ErrNotFound.
func (s *Store) ReadPart(ctx context.Context, provider, key string) (Part, error) {
	r, err := s.parts.last(ctx, s.partSubject(provider, key))
	if err != nil {
		return Part{}, err
	}
	return decodePart(r)
}

// GlanceParts reads many of a provider's parts at once, by key. On a cluster it
// may be behind.
func (s *Store) GlanceParts(ctx context.Context, provider string, keys []string) (map[string]Part, error) {
	subjects := make([]string, len(keys))
	for i, key := range keys {
		subjects[i] = s.partSubject(provider, key)
	}
	records, err := s.parts.lasts(ctx, subjects)
	if err != nil {
		return nil, err
	}
	parts := make(map[string]Part, len(records))
	for _, r := range records {
		p, err := decodePart(r)
		if err != nil {
			return nil, err
		}
		parts[p.Key] = p
	}
	return parts, nil
}

// Parts returns up to limit of a provider's parts that were written after the
// sequence after, oldest first. The provider "*" means all.
func (s *Store) Parts(ctx context.Context, provider string, after uint64, limit int) ([]Part, error) {
	page, err := s.parts.page(ctx, s.private("part."+provider+".*"), after+1, limit)
	if err != nil {
		return nil, err
	}
	parts := make([]Part, len(page))
	for i, r := range page {
		if parts[i], err = decodePart(r); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// DropParts removes a provider's parts up to and including the sequence last.
func (s *Store) DropParts(ctx context.Context, provider string, last uint64) error {
	return s.parts.purge(ctx, s.private("part."+provider+".*"), last+1)
}

// DropPart removes one part.
func (s *Store) DropPart(ctx context.Context, p Part) error { return s.parts.remove(ctx, p.Seq) }

func decodePart(r record) (Part, error) {
	p := Part{Seq: r.seq, Stored: r.time}
	if err := json.Unmarshal(r.data, &p); err != nil {
		return Part{}, fmt.Errorf("part %d is unreadable: %w", r.seq, err)
	}
	if p.Ticket != nil {
		p.Ticket.fill()
	}
	return p, nil
}
