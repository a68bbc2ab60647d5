package natstest

import (
	"errors"
	"fmt"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// Limits are those of a hosted NATS, as its configuration file spells them.
type Limits struct {
	// Server is at the top of the file, JetStream under jetstream.limits, and Account
	// under the account's jetstream.
	Server, JetStream, Account string
	// Tiers replaces Account, as only a JWT could.
	Tiers map[string]server.JetStreamAccountLimits
}

// Limited runs a server with one account, and returns a URL that logs in to it.
func Limited(t testing.TB, l Limits) string {
	t.Helper()
	opts := new(server.Options)
	if err := opts.ProcessConfigString(fmt.Sprintf(`%s
jetstream: {max_file_store: 100GB, limits: {%s}}
accounts: {smsq: {jetstream: {%s}, users: [{user: u, password: hunter2}]}}`, l.Server, l.JetStream, l.Account)); err != nil {
		t.Fatal(err)
	}
	srv := Start(t, opts)
	if l.Tiers != nil {
		account, err := srv.LookupAccount("smsq")
		if err == nil {
			err = errors.Join(account.DisableJetStream(), account.EnableJetStream(l.Tiers, nil))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return "nats://u:hunter2@" + srv.Addr().String()
}
