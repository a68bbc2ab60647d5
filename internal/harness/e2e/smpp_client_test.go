package e2e

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sms/smpp"
)

// esme is an app's bind to smsq's SMPP server.
type esme struct {
	t *testing.T
	*smpp.Session

	mu  sync.Mutex
	got []*smpp.Message
	// refuse is how many deliveries it will yet answer with a temporary error.
	refuse int
}

func smppSecret(app string) string { return "the long secret of " + app }

func tryBind(t *testing.T, addr string, mode smpp.Mode, app, secret string, secure *tls.Config) (e *esme, err error) {
	e = &esme{t: t}
	e.Session, err = smpp.Bind(apptest.Context(t), mode, smpp.Config{
		Addr: addr, TLS: secure, SystemID: app, Password: secret, Deliver: e.take, Log: zap.NewNop(),
		Window: 50, Timeout: apptest.Patience, EnquireLink: time.Hour, Grace: time.Second,
	})
	if err == nil {
		t.Cleanup(func() { e.Close(context.Background()) })
	}
	return e, err
}

func bindAs(t *testing.T, r *apptest.Replica, mode smpp.Mode, app string) *esme {
	t.Helper()
	e, err := tryBind(t, r.SMPPAddr(), mode, app, smppSecret(app), nil)
	check(t, err)
	return e
}

func (e *esme) take(_ context.Context, m *smpp.Message) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.refuse > 0 {
		e.refuse--
		return io.ErrNoProgress
	}
	e.got = append(e.got, m)
	return nil
}

func (e *esme) deliveries() []*smpp.Message {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.got)
}

func (e *esme) try(m *smpp.Message) (string, error) {
	ctx := apptest.Context(e.t)
	return e.Submit(ctx, m).Wait(ctx)
}

// submit has all the messages open at once, and returns their ids.
func (e *esme) submit(messages ...*smpp.Message) (ids []string) {
	e.t.Helper()
	ctx := apptest.Context(e.t)
	var open []smpp.Submission
	for _, m := range messages {
		open = append(open, e.Submit(ctx, m))
	}
	for _, sub := range open {
		id, err := sub.Wait(ctx)
		check(e.t, err)
		ids = append(ids, id)
	}
	return ids
}

// hears waits for the receipts of the ids, which must have the state, and returns the last.
func (e *esme) hears(state string, ids ...string) (last *smpp.Message) {
	e.t.Helper()
	for _, id := range ids {
		apptest.Eventually(e.t, "the receipt for "+id+" has come", func() bool {
			return slices.ContainsFunc(e.deliveries(), func(m *smpp.Message) bool {
				r, _ := m.Receipt()
				if last = m; r.ID == id && r.State != state {
					e.t.Errorf("got the receipt %q, want %s", m.Short, state)
				}
				return r.ID == id
			})
		})
	}
	return last
}

var (
	smppSender     = smpp.Address{TON: 5, Value: "Shop"}
	smppSubscriber = smpp.Address{TON: 1, NPI: 1, Value: number[1:]}
)

// sm returns a submit that asks for a receipt, as the changes leave it.
func sm(data string, changes ...func(*smpp.Message)) *smpp.Message {
	m := &smpp.Message{Source: smppSender, Dest: smppSubscriber, RegisteredDelivery: 1, Short: []byte(data)}
	for _, change := range changes {
		change(m)
	}
	return m
}

func udh(reference uint16, n, of int) func(*smpp.Message) {
	return func(m *smpp.Message) { m.SetUDH(smpp.Part{Reference: reference, Number: n, Total: of}, m.Short) }
}

func coded(coding uint8) func(*smpp.Message) { return func(m *smpp.Message) { m.DataCoding = coding } }

func asking(kind uint8) func(*smpp.Message) {
	return func(m *smpp.Message) { m.RegisteredDelivery = kind }
}

// queryState asks with query_sm, and returns message_state.
func queryState(t *testing.T, r *apptest.Replica, app, id string) (smpp.State, smpp.Status) {
	t.Helper()
	status, body := askSMPP(t, r, app, 0x03, id+"\x00\x00\x00\x00")
	if status != 0 {
		return 0, status
	}
	return smpp.State(body[len(body)-2]), 0
}

func cancelSM(t *testing.T, r *apptest.Replica, app, id string) smpp.Status {
	t.Helper()
	status, _ := askSMPP(t, r, app, 0x08, "\x00"+id+"\x00\x00\x00\x00\x00\x00\x00")
	return status
}

// askSMPP makes a request that our own client never does, on a bind of its own.
func askSMPP(t *testing.T, r *apptest.Replica, app string, command uint32, body string) (smpp.Status, []byte) {
	t.Helper()
	conn, err := net.Dial("tcp", r.SMPPAddr())
	check(t, err)
	defer conn.Close()
	check(t, conn.SetDeadline(time.Now().Add(apptest.Patience)))
	call := func(command uint32, body string) (smpp.Status, []byte) {
		type header struct{ Size, Command, Status, Sequence uint32 }
		h := header{uint32(16 + len(body)), command, 0, 1}
		check(t, binary.Write(conn, binary.BigEndian, h))
		_, err := io.WriteString(conn, body)
		check(t, err)
		check(t, binary.Read(conn, binary.BigEndian, &h))
		answer := make([]byte, h.Size-16)
		_, err = io.ReadFull(conn, answer)
		check(t, err)
		return smpp.Status(h.Status), answer
	}
	if status, _ := call(0x02, app+"\x00"+smppSecret(app)+"\x00\x00\x34\x00\x00\x00"); status != 0 {
		t.Fatalf("the bind got %v", status)
	}
	return call(command, body)
}
