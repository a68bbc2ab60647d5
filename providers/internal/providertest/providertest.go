// Package providertest tests provider adapters. [Conform] is the suite that every
// sending adapter goes through against its simulator. [HTTP] plays canned answers
// to an HTTP adapter. [CheckTable] and [CheckDoc] hold an error table to the rules
// and to its page in the manual.
package providertest

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// The account that Config describes. The password fits SMPP's eight characters.
const (
	Login    = "acme"
	Password = "pw7Kq2xZ"
	From     = "Acme"
)

// patience bounds every wait. Only a failing test uses it up.
const patience = 30 * time.Second

// Constructor is an adapter's New.
type Constructor[P providers.Sender] func(config.Provider, *zap.Logger) (P, error)

// Config returns an account of the given type with the defaults that do not
// depend on the type, and without an address.
func Config(typ string) config.Provider {
	return config.Provider{
		Name: typ, Type: typ, Password: Password,
		Sending: config.Sending{
			From: From, Burst: 1, Connections: 1, Window: 8,
			Receipts: true, ReceiptsPer: "part", ReceiptTimeout: 25 * time.Hour,
			ResponseTimeout: patience, InDoubt: "resend",
		},
		SMPP: config.SMPP{
			SystemID: Login, Bind: "transceiver", EnquireLink: 30 * time.Second, Concat: "udh",
			DefaultAlphabet: message.GSM7, ReceiptID: "same", InboundTimeout: 2 * time.Minute,
		},
		Web: config.Web{Login: Login, PollInterval: 10 * time.Second, Timezone: time.UTC, Charset: "utf-8"},
	}
}

// Message returns a message from From that has an hour to live.
func Message(to, text string) providers.Message {
	return providers.Message{ID: "job-" + newRef(), To: to, From: From, Text: text, Deadline: time.Now().Add(time.Hour)}
}

// Submits prepares a message and returns its submits, as the worker would.
func Submits(t testing.TB, s providers.Sender, m providers.Message) []providers.Submit {
	t.Helper()
	shape, err := s.Prepare(m)
	if err != nil {
		t.Fatalf("Prepare: %v", err)
	}
	if shape.Encoding == "" || shape.Parts < 1 || (shape.Submits != 1 && shape.Submits != shape.Parts) {
		t.Fatalf("Prepare gave the impossible shape %+v", shape)
	}
	if _, batches := s.(providers.Batcher); batches && shape.Submits != 1 {
		t.Fatalf("a Batcher's shape has %d submits, want 1", shape.Submits)
	}
	submits := make([]providers.Submit, shape.Submits)
	ref := newRef()
	for i := range submits {
		submits[i] = providers.Submit{Message: m, Shape: shape, Index: i, Concat: uint16(ref[0])<<8 | uint16(ref[1]), Ref: ref}
	}
	return submits
}

// Connect opens a connection that lasts until the test ends.
func Connect(t testing.TB, s providers.Sender, inbox providers.Inbox) providers.Conn {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel() // the connection must outlive this context
	conn, err := s.Connect(ctx, inbox)
	if err != nil {
		t.Fatalf("Connect: %v", err)
	}
	t.Cleanup(func() { hangUp(conn) })
	return conn
}

func hangUp(conn providers.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	conn.Close(ctx)
}

func newRef() string {
	var b [16]byte
	rand.Read(b[:])
	return hex.EncodeToString(b[:])
}

// checkDiscreet fails the test if what may reach a log or an event holds the
// password or one of the private strings.
func checkDiscreet(t testing.TB, said string, private ...string) {
	t.Helper()
	for _, s := range append(private, Password) {
		// Shorter ones turn up in ordinary words.
		if s = strings.TrimPrefix(s, "+"); len(s) >= 8 && strings.Contains(said, s) {
			t.Errorf("%q gives away %q", said, s)
		}
	}
}

func show(r providers.Result) string {
	if r.Err != nil {
		return fmt.Sprintf("%+v", struct {
			providers.Rule
			Code string
		}{r.Err.Rule, r.Err.Code})
	}
	return fmt.Sprintf("accepted {ID:%s Alias:%s Batch:%s}", r.ID, r.Alias, r.Batch)
}
