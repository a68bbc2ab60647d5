package esmetest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// connectSlot opens a slot's connection, and returns the hosts of all open binds.
func (r *Rig) connectSlot(slot int) (conn providers.Conn, hosts []int) {
	r.t.Helper()
	conn, err := r.Sender.(providers.MultiHost).ConnectSlot(r.t.Context(), slot, &r.Inbox)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { conn.Close(r.t.Context()) })
	for _, b := range r.SMSC.Binds() {
		hosts = append(hosts, b.Host)
	}
	return conn, hosts
}

func receiptsFromAnotherHost(t *testing.T, a account) {
	r := a.rig(t, smscsim.Options{Hosts: 2, ReceiptHost: 2})
	if _, hosts := r.connectSlot(1); !slices.Equal(hosts, []int{1, 2}) {
		t.Fatalf("bound to %v", hosts)
	}
	r.receipt()
}

func hostDown(t *testing.T, a account) {
	a.EnquireLink = 10 * time.Millisecond
	r := a.rig(t, smscsim.Options{Hosts: 2})
	r.SMSC.SetHostDown(2, true)
	standIn, hosts := r.connectSlot(1)
	if !slices.Equal(hosts, []int{1, 1}) {
		t.Fatalf("bound to %v", hosts)
	}
	down := r.SMSC.Addrs()[1]
	if _, err := r.Sender.(providers.Checker).Check(t.Context()); err == nil || !strings.Contains(err.Error(), down) {
		t.Errorf("the check says %v, and not that %s is down", err, down)
	}

	r.SMSC.SetHostDown(2, false)
	awaitDone(t, standIn)
	standIn.Close(t.Context())
	if _, hosts := r.connectSlot(1); !slices.Equal(hosts, []int{1, 2}) || r.Conn.Err() != nil {
		t.Errorf("then bound to %v, and the other slot says %v", hosts, r.Conn.Err())
	}
}

func hostFails(t *testing.T, a account) {
	for name, fault := range map[string]smscsim.Verdict{"it hangs up": {Hangup: true}, "system errors": {Status: 0x08}} {
		r := a.rig(t, smscsim.Options{Hosts: 2, Script: func(_ smscsim.Submit, v *smscsim.Verdict) { *v = fault }})
		for i := 0; i < 3 && r.Conn.Err() == nil; i++ {
			r.Send(r.Submits("hello")[0])
		}
		awaitDone(t, r.Conn)
		r.Conn.Close(t.Context())
		providertest.Await(t, "the bind's end", func() bool { return r.SMSC.Stats().Binds == 0 })
		if _, hosts := r.connectSlot(0); !slices.Equal(hosts, []int{2}) {
			t.Errorf("%s, and the slot binds to %v", name, hosts)
		}
	}
}
