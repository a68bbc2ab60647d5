//go:build debian

package smpp

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// drive_smpp listens on every interface and has fixed ports, so the test runs
// itself again in a network namespace that has nothing but loopback.
func TestDriveSMPP(t *testing.T) {
	const isolated = "SMSQ_TEST_ISOLATED"
	if os.Getenv(isolated) != "" {
		exchangeWithDriveSMPP(t)
		return
	}
	if out, err := exec.CommandContext(t.Context(), "unshare", "-rn", "true").CombinedOutput(); err != nil {
		t.Skipf("no network namespace: %v: %s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), "unshare", "-rn", "sh", "-c",
		`PATH=$PATH:/usr/sbin ip link set lo up && exec "$0" -test.run '^TestDriveSMPP$'`, os.Args[0])
	cmd.Env = append(os.Environ(), isolated+"=1")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func exchangeWithDriveSMPP(t *testing.T) {
	const messages = 20
	// It also plays Kannel's smsbox, and gives up if no bearerbox listens here.
	bearerbox, err := net.Listen("tcp", "127.0.0.1:13001")
	if err != nil {
		t.Fatal(err)
	}
	defer bearerbox.Close()
	drive := exec.CommandContext(t.Context(), "/usr/lib/kannel/test/drive_smpp", "-p", "2345", "-m", strconv.Itoa(messages))
	if err := drive.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = drive.Wait() }) // the context kills it

	cfg := account()
	cfg.Addr, cfg.Bind = "127.0.0.1:2345", "pair"
	p, inbox := mustNew(t, cfg), new(providertest.Inbox)
	providertest.Await(t, "drive_smpp to listen", func() bool {
		sockets, _ := os.ReadFile("/proc/net/tcp")
		return bytes.Contains(sockets, []byte(":0929 ")) // port 2345
	})
	conn := providertest.Connect(t, p, inbox)
	sendInteropTexts(t, p, conn)

	// Its messages are their own numbers.
	for n := 1; n <= messages; n++ {
		providertest.Await(t, "message "+strconv.Itoa(n), func() bool {
			return slices.ContainsFunc(inbox.Messages(), func(in message.Inbound) bool { return in.Text == strconv.Itoa(n) })
		})
	}
	if err := conn.Err(); err != nil {
		t.Errorf("the bind ended: %v", err)
	}
}
