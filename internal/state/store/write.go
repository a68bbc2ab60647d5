package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var errNoAck = errors.New("NATS did not acknowledge a write")

// writer publishes to streams and collects their acknowledgements. It does what
// jetstream's PublishAsync does at a third of the cost, which counts at six writes a
// message: it has no timer for each, and uses its reply subjects again, so that the
// server finds them in its cache.
type writer struct {
	nc    *nats.Conn
	inbox string

	mu      sync.Mutex
	pending map[string]*mailbox // by reply subject
	free    []*mailbox
	made    uint64
	overdue *time.Timer // nil while nothing is pending
	// unanswered and refused are when a write last failed in that way, and refusal is why.
	unanswered, refused time.Time
	refusal             error
}

// mailbox takes the answer to one write at a time. One whose answer never came is
// not used again, as that answer may still come.
type mailbox struct {
	reply  string
	since  time.Time
	answer chan *nats.Msg // nil for no answer
}

func newWriter(nc *nats.Conn) (*writer, error) {
	w := &writer{nc: nc, inbox: nc.NewInbox() + ".", pending: map[string]*mailbox{}}
	_, err := nc.Subscribe(w.inbox+"*", func(m *nats.Msg) {
		if box := w.take(m.Subject); box != nil {
			box.answer <- m
		}
	})
	return w, err
}

func (w *writer) take(reply string) *mailbox {
	w.mu.Lock()
	defer w.mu.Unlock()
	box := w.pending[reply]
	delete(w.pending, reply)
	return box
}

// abandon gives up on the writes that began before a time.
func (w *writer) abandon(before time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for reply, box := range w.pending {
		if !box.since.After(before) {
			delete(w.pending, reply)
			box.answer <- nil
			w.unanswered = time.Now()
		}
	}
}

func (w *writer) abandonOverdue() {
	w.abandon(time.Now().Add(-timeout))
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.pending) > 0 {
		w.overdue.Reset(timeout / 4)
	} else {
		w.overdue = nil
	}
}

// failedSince reports whether a write has gone unanswered or been refused since a time.
func (w *writer) failedSince(t time.Time) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.unanswered.After(t) || w.refused.After(t)
}

// refusedWithin returns why the server had no storage for a write, if that was less than d ago.
func (w *writer) refusedWithin(d time.Duration) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.refused) > d {
		return nil
	}
	return w.refusal
}

// noteRefusal remembers an answer that says that storage is wanting, beyond one
// stream's own limits.
func (w *writer) noteRefusal(err error) {
	api, ok := errors.AsType[*jetstream.APIError](err)
	if !ok {
		return
	}
	cause := api.Description
	switch api.ErrorCode {
	case codeAccountExceeded, codeServerFull:
	case codeStoreFailed:
		if cause, ok = diskFault(api); !ok {
			return
		}
	default:
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.refused, w.refusal = time.Now(), errors.New("NATS refuses writes for want of storage: "+cause)
}

// Write is a write on its way. Starting many before waiting for any saves a
// round trip each, and keeps them in order. Wait for it once.
type Write struct {
	writer *writer
	box    *mailbox
	err    error
}

// start publishes a message.
func (w *writer) start(msg *nats.Msg) Write {
	var box *mailbox
	w.mu.Lock()
	if n := len(w.free) - 1; n >= 0 {
		box, w.free = w.free[n], w.free[:n]
	} else {
		w.made++
		box = &mailbox{reply: w.inbox + strconv.FormatUint(w.made, 36), answer: make(chan *nats.Msg, 1)}
	}
	box.since, w.pending[box.reply] = time.Now(), box
	if w.overdue == nil {
		w.overdue = time.AfterFunc(timeout, w.abandonOverdue)
	}
	w.mu.Unlock()

	msg.Reply = box.reply
	if err := w.nc.PublishMsg(msg); err != nil {
		w.take(box.reply)
		return Write{err: plain(err)}
	}
	return Write{writer: w, box: box}
}

// startAfter publishes a message on condition that the last one under its
// subject has the sequence last, or that there is none if last is 0.
func (w *writer) startAfter(last uint64, msg *nats.Msg) Write {
	if msg.Header == nil {
		msg.Header = nats.Header{}
	}
	msg.Header[jetstream.ExpectedLastSubjSeqHeader] = []string{strconv.FormatUint(last, 10)}
	return w.start(msg)
}

// Wait returns the sequence of the stored message. After an error other than
// ErrConflict and ErrFull the message may have been stored or not.
func (w Write) Wait(ctx context.Context) (uint64, error) {
	ack, err := w.acknowledged(ctx)
	return ack.Sequence, err
}

func (w Write) acknowledged(ctx context.Context) (jetstream.PubAck, error) {
	if w.err != nil {
		return jetstream.PubAck{}, w.err
	}
	select {
	case m := <-w.box.answer:
		if m == nil {
			return jetstream.PubAck{}, errNoAck
		}
		ack, err := parseAck(m.Data)
		if err != nil {
			w.writer.noteRefusal(err)
		}
		// An empty answer is a server's, and an invalid one is that of a subscriber that
		// listens in. After either, the stream may yet answer.
		if len(m.Data) > 0 && !errors.Is(err, jetstream.ErrInvalidJSAck) {
			w.writer.mu.Lock()
			w.writer.free = append(w.writer.free, w.box)
			w.writer.mu.Unlock()
		}
		return ack, err
	case <-ctx.Done():
		return jetstream.PubAck{}, ctx.Err()
	}
}

func parseAck(data []byte) (jetstream.PubAck, error) {
	if len(data) == 0 {
		return jetstream.PubAck{}, jetstream.ErrNoStreamResponse
	}
	// Nearly always it is {"stream":"NAME","seq":123}.
	if rest, ok := bytes.CutPrefix(data, []byte(`{"stream":"`)); ok {
		_, rest, _ = bytes.Cut(rest, []byte(`"`))
		digits := bytes.TrimSuffix(bytes.TrimPrefix(rest, []byte(`,"seq":`)), []byte("}"))
		if seq, err := strconv.ParseUint(string(digits), 10, 64); err == nil && seq > 0 {
			return jetstream.PubAck{Sequence: seq}, nil
		}
	}
	var answer struct {
		jetstream.PubAck
		Error *jetstream.APIError `json:"error"`
	}
	switch err := json.Unmarshal(data, &answer); {
	case err != nil || answer.Error == nil && answer.Sequence == 0:
		return jetstream.PubAck{}, jetstream.ErrInvalidJSAck
	case answer.Error == nil:
		return answer.PubAck, nil
	case answer.Error.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence, answer.Error.ErrorCode == codeClusterConflict:
		return jetstream.PubAck{}, ErrConflict
	case answer.Error.ErrorCode == codeStoreFailed:
		return jetstream.PubAck{}, fmt.Errorf("%w: %w", ErrFull, answer.Error)
	}
	return jetstream.PubAck{}, answer.Error
}
