package smpp

import (
	"context"
	"errors"
	"testing"
	"time"
)

func TestAnUnbindWaitsForWhatIsOpen(t *testing.T) {
	stored := make(chan error)
	p := newPeer(t, Config{Deliver: func(context.Context, *Message) error { return <-stored }})
	request, done := p.submitted()
	p.send(deliverSM, 0, 1, inbound)
	p.send(unbind, 0, 2, "")
	<-p.session.Context().Done()
	if got := <-p.submit(t.Context()); !errors.Is(got.err, ErrNotSent) {
		t.Errorf("a submit after the unbind: %v", got)
	}
	p.expectQuiet()

	stored <- nil
	p.expectStatus(deliverSM|response, 1, statusOK)
	p.expectQuiet()
	p.answer(request, 0, "1\x00")
	p.expectStatus(unbind|response, 2, statusOK)
	if got, err := <-done, p.expectEnd(); got.id != "1" || !errors.Is(err, errUnbound) {
		t.Errorf("the submit gave %v, and the bind ended with %v", got, err)
	}
}

func TestAnUnbindDoesNotWaitLong(t *testing.T) {
	p := newPeer(t, Config{Grace: 10 * time.Millisecond})
	_, done := p.submitted()
	p.send(unbind, 0, 2, "")
	p.expectStatus(unbind|response, 2, statusOK)
	if got := <-done; !inDoubt(got.err) {
		t.Errorf("got %v", got)
	}
}

func TestUnbindsCross(t *testing.T) {
	p := newPeer(t, Config{})
	go p.session.Close(t.Context())
	p.expect(unbind)
	p.send(unbind, 0, 2, "")
	p.expectStatus(unbind|response, 2, statusOK)
	t.Log(p.expectEnd())
}

func TestOnlyOneRefusalOfEnquireLinkEndsTheBind(t *testing.T) {
	p := newPeer(t, Config{EnquireLink: 10 * time.Millisecond})
	p.send(genericNack, statusBadCommand, p.expect(enquireLink).sequence, "")
	p.answer(p.expect(enquireLink), statusNotBound, "")
	<-p.session.Context().Done()
	if err := context.Cause(p.session.Context()); !errors.Is(err, errForgotten) {
		t.Errorf("ended with %v", err)
	}
}
