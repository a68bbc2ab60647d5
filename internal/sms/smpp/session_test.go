package smpp

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const dataSMReceipt = "\x00" + "\x01\x017701\x00" + "\x05\x00Acme\x00" + "\x04\x00\x00" +
	"\x15\x01\x00\x01?" + "\x00\x1E\x00\x0377\x00" + "\x04\x27\x00\x01\x02"

var inbound = string((&Message{Short: []byte("hi")}).encode())

func inDoubt(err error) bool {
	_, refused := errors.AsType[Status](err)
	return err != nil && !refused && !errors.Is(err, ErrNotSent)
}

func TestResponses(t *testing.T) {
	p := newPeer(t, Config{})
	for name, c := range map[string]struct {
		command command
		status  Status
		body    string
		want    outcome
	}{
		"accepted":             {submitSM | response, 0, "00C0FFEE\x00", outcome{id: "00C0FFEE"}},
		"an id without NUL":    {submitSM | response, 0, "77", outcome{id: "77"}},
		"an id and a TLV":      {submitSM | response, 0, "77\x00\x15\x01\x00\x00", outcome{id: "77"}},
		"a bare error":         {submitSM | response, 0x58, "", outcome{err: Status(0x58)}},
		"an error with a body": {submitSM | response, 0x0B, "0\x00", outcome{err: Status(0x0B)}},
		"generic_nack":         {genericNack, 0x03, "", outcome{err: Status(0x03)}},
		"a nack of status 0":   {genericNack, 0, "", outcome{err: Status(0xFF)}},
	} {
		request, done := p.submitted()
		p.send(c.command, c.status, request.sequence, c.body)
		if got := <-done; got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	p.expectQuiet()
}

func TestStrayPDUsLeaveTheBindUp(t *testing.T) {
	p := newPeer(t, Config{})
	request, done := p.submitted()
	p.send(genericNack, 0x02, 0, "")
	p.send(enquireLink|response, 0, request.sequence, "")
	p.send(alertNotification, 0, 5, "\x00\x00\x00\x00\x00\x00")
	p.send(0x10200, 0, 6, "?")
	p.expectStatus(genericNack, 6, statusBadCommand)
	if n := p.logs.FilterMessage("the SMSC answered no open request").Len(); n != 2 {
		t.Errorf("%d stray responses were logged, want 2", n)
	}
	p.answer(request, 0, "1\x00")
	if got := <-done; got.id != "1" {
		t.Errorf("got %v", got)
	}
}

func TestWindow(t *testing.T) {
	p := newPeer(t, Config{Window: 2})
	ctx, giveUp := context.WithCancel(t.Context())
	first := p.submit(ctx)
	firstPDU := p.expect(submitSM)
	secondPDU, second := p.submitted()

	giveUp()
	if got := <-first; !inDoubt(got.err) {
		t.Errorf("a written submit whose caller gave up: %v", got)
	}
	if got := <-p.submit(ctx); !errors.Is(got.err, ErrNotSent) {
		t.Errorf("a submit that found no room: %v", got)
	}
	third := p.submit(t.Context())
	p.expectQuiet() // the first still has its place

	p.answer(firstPDU, 0, "1\x00")
	p.answer(p.expect(submitSM), 0, "3\x00")
	p.answer(secondPDU, 0, "2\x00")
	if a, b := <-second, <-third; a.id != "2" || b.id != "3" {
		t.Errorf("responses out of order gave %v and %v", a, b)
	}
}

func TestSequenceWraps(t *testing.T) {
	p := newPeer(t, Config{})
	p.session.mu.Lock()
	p.session.sequence = 0x7FFFFFFE
	p.session.mu.Unlock()
	for _, want := range []uint32{0x7FFFFFFF, 1} {
		if got, _ := p.submitted(); got.sequence != want {
			t.Errorf("sequence %#x, want %#x", got.sequence, want)
		}
	}
}

func TestPeerVanishes(t *testing.T) {
	p := newPeer(t, Config{Window: 1})
	_, written := p.submitted()
	waiting := p.submit(t.Context())
	p.conn.Close()
	if a, b := <-written, <-waiting; !inDoubt(a.err) || !errors.Is(b.err, ErrNotSent) {
		t.Errorf("the written submit: %v; the waiting one: %v", a.err, b.err)
	}
}

func TestPeerAnswersNoSubmit(t *testing.T) {
	p := newPeer(t, Config{Timeout: brief})
	_, done := p.submitted()
	p.expectQuiet() // other traffic does not save the bind
	if got := <-done; !inDoubt(got.err) {
		t.Errorf("got %v", got)
	}
	t.Log(p.expectEnd())
}

func TestOneLostResponse(t *testing.T) {
	p := newPeer(t, Config{Timeout: brief})
	_, lost := p.submitted()
	request, _ := p.submitted()
	p.answer(request, 0, "1\x00")
	if got := <-lost; !inDoubt(got.err) || len(p.session.window) != 0 {
		t.Errorf("got %v, with %d places taken", got, len(p.session.window))
	}
	p.expectQuiet()
}

// What is reported as not sent must be missing from the wire.
func TestPeerStopsReading(t *testing.T) {
	p := newPeer(t, Config{Timeout: brief, Window: 200})
	errs := make([]error, 300) // of 60 kB each, which is more than the sockets buffer
	payload := make([]byte, 60_000)
	var wg sync.WaitGroup
	for i := range errs {
		wg.Go(func() {
			m := &Message{Short: []byte{byte(i >> 8), byte(i)}}
			m.SetPayload(payload)
			_, errs[i] = p.session.Submit(t.Context(), m).Wait(t.Context())
		})
	}
	wg.Wait()
	t.Log(p.expectEnd())

	for got, err := readPDU(p.r); err == nil; got, err = readPDU(p.r) {
		m, _ := decodeMessage(got)
		if err := errs[number(m.Short)]; !inDoubt(err) {
			t.Errorf("a submit that arrived ended with %v", err)
		}
	}
	if !slices.ContainsFunc(errs, func(err error) bool { return errors.Is(err, ErrNotSent) }) {
		t.Error("even the submits that waited for the window are in doubt")
	}
}

func TestEnquireLink(t *testing.T) {
	p := newPeer(t, Config{Timeout: brief, EnquireLink: 10 * time.Millisecond})
	p.answer(p.expect(enquireLink), 0, "")
	p.expect(enquireLink)
	if err := p.expectEnd(); err.Error() != "no response from the SMSC in 1s" {
		t.Errorf("ended with %v", err)
	}
}

func TestPeerUnbinds(t *testing.T) {
	p := newPeer(t, Config{})
	p.send(unbind, 0, 7, "")
	p.expectStatus(unbind|response, 7, statusOK)
	if err := p.expectEnd(); !errors.Is(err, errUnbound) {
		t.Errorf("ended with %v", err)
	}
}

func TestPeerForgetsTheBind(t *testing.T) {
	p := newPeer(t, Config{})
	request, _ := p.submitted()
	p.answer(request, statusNotBound, "")
	p.answer(p.expect(unbind), statusNotBound, "")
	if err := p.expectEnd(); !errors.Is(err, errForgotten) {
		t.Errorf("ended with %v", err)
	}
}

func TestPeerSpeaksSomethingElse(t *testing.T) {
	p := newPeer(t, Config{})
	if _, err := io.WriteString(p.conn, "HTTP/1.1 400 Bad Request\r\n"); err != nil {
		t.Fatal(err)
	}
	p.expectStatus(genericNack, 0, statusBadLength)
	if err := p.expectEnd(); !errors.Is(err, errBadLength) {
		t.Errorf("ended with %v", err)
	}
}

func TestAcknowledgementFollowsTheHandler(t *testing.T) {
	verdicts := make(chan error)
	p := newPeer(t, Config{Deliver: func(context.Context, *Message) error { return <-verdicts }})
	for verdict, want := range map[error]Status{nil: 0, io.ErrShortWrite: 0x64, ErrMalformed: 0x65} {
		p.send(deliverSM, 0, 1, inbound)
		p.expectQuiet()
		verdicts <- verdict
		p.expectStatus(deliverSM|response, 1, want)
	}
	p.send(deliverSM, 0, 2, inbound[:len(inbound)-len("hi")])
	p.expectStatus(deliverSM|response, 2, statusPermanentError)
}

func TestReceiptInDataSM(t *testing.T) {
	got := make(chan Receipt, 1)
	p := newPeer(t, Config{Deliver: func(_ context.Context, m *Message) error {
		r, err := m.Receipt()
		got <- r
		return err
	}})
	p.send(dataSM, 0, 1, dataSMReceipt)
	p.expectStatus(dataSM|response, 1, statusOK)
	if r := <-got; r != (Receipt{ID: "77", State: "DELIVRD"}) {
		t.Errorf("got %+v", r)
	}
}

func TestAStuckHandlerStallsNothing(t *testing.T) {
	var calls atomic.Int32
	allBusy := make(chan struct{})
	p := newPeer(t, Config{Deliver: func(ctx context.Context, _ *Message) error {
		if calls.Add(1) == maxWorkers {
			close(allBusy)
		}
		<-ctx.Done()
		return ctx.Err()
	}})
	for range maxWorkers {
		p.send(deliverSM, 0, 1, inbound)
	}
	<-allBusy
	for range maxDeliveries - maxWorkers {
		p.send(deliverSM, 0, 2, inbound)
	}
	p.send(deliverSM, 0, 3, inbound)
	p.expectStatus(deliverSM|response, 3, statusTemporaryError)

	request, done := p.submitted()
	p.answer(request, 0, "1\x00")
	if got := <-done; got.id != "1" || calls.Load() != maxWorkers {
		t.Errorf("got %v, with %d calls of the handler", got, calls.Load())
	}
}

func TestCloseFinishesWhatIsOpen(t *testing.T) {
	stored := make(chan error)
	p := newPeer(t, Config{Deliver: func(context.Context, *Message) error { return <-stored }})
	p.send(deliverSM, 0, 1, inbound)
	request, done := p.submitted()
	p.expectQuiet()
	go p.session.Close(t.Context())

	p.answer(request, 0, "1\x00")
	if got := <-done; got.id != "1" {
		t.Errorf("got %v", got)
	}
	p.expectQuiet()
	stored <- nil
	p.expectStatus(deliverSM|response, 1, statusOK)

	goodbye := p.expect(unbind)
	if got := <-p.submit(t.Context()); !errors.Is(got.err, ErrNotSent) {
		t.Errorf("a submit while closing: %v", got)
	}
	p.send(deliverSM, 0, 2, inbound)
	p.expectStatus(deliverSM|response, 2, statusTemporaryError)
	p.answer(goodbye, 0, "")
	if err := p.expectEnd(); !errors.Is(err, errClosed) {
		t.Errorf("ended with %v", err)
	}
}
