package cli

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/message"
)

// screen is the output of a command that runs until the test ends.
type screen struct {
	mu   sync.Mutex
	text string
}

func (s *screen) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.text += string(p)
	return len(p), nil
}

// await returns all of the output once it has the given words.
func (s *screen) await(t *testing.T, words string) (text string) {
	t.Helper()
	apptest.Eventually(t, "it prints "+words, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		text = s.text
		return strings.Contains(text, words)
	})
	return text
}

func keepRunning(t *testing.T, args ...string) *screen {
	ctx, interrupt := context.WithCancel(context.Background())
	s, code := new(screen), make(chan int)
	go func() { code <- run(ctx, args, nil, s, s) }()
	t.Cleanup(func() {
		interrupt()
		if got := <-code; got != exitOK || t.Failed() {
			t.Errorf("smsq %q: exit %d\n%s", args, got, s.text)
		}
	})
	return s
}

var onFreePorts = []string{"--smpp-port", "0", "--rapporto-port", "0", "--http-port", "0"}

func TestSimWritesAWorkingConfiguration(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "sim.yaml")
	s := keepRunning(t, append([]string{"sim", "-w", path, "--fail", "smpp=1:0x0B", "--outage", "kcell=1h", "--receipt-delay", "0"}, onFreePorts...)...)
	intro := s.await(t, "serve --config "+path)
	for _, trigger := range sim.Triggers() {
		if meaning := outcomeMeanings[trigger.Outcome]; meaning == "" || !strings.Contains(intro, trigger.Suffix+"    "+meaning) {
			t.Errorf("%+v is not explained", trigger)
		}
	}
	shell{t: t}.expect(exitFailure, "cannot log in to kcell\n", "check", "--connect", "-c", path)

	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r := apptest.Start(t, "%s", text)
	for _, want := range []message.Status{message.Failed, message.Delivered} {
		if e, err := r.Client.SendAndWait(apptest.Context(t), message.Job{To: "+12025550123", Text: "Hi\nthere"}); e.Status != want {
			t.Errorf("got %s, %v, want %s", e.Status, err, want)
		}
	}
	s.await(t, `smpp       Acme to +12025550123: Hi\nthere`)
}

func TestSimRefusesBadFlags(t *testing.T) {
	t.Parallel()
	sh := shell{t: t, flags: onFreePorts}
	sh.expect(exitUsage, "there are smpp, rapporto", "sim", "--outage", "acme=1s")
	sh.expect(exitUsage, "write it as kcell=30s", "sim", "--outage", "kcell")
	sh.expect(exitUsage, "write it as smpp=3:0x58", "sim", "--fail", "smpp=0x58")
	sh.expect(exitUsage, "--latency", "sim", "--latency", "-1s")
	sh.expect(exitUsage, "--public-url", "sim", "--public-url", "127.0.0.1:8080")

	production := tempFile(t, "retention: 1h\n")
	sh.expect(exitUsage, "did not write it", "sim", "-w", production)
	if text, _ := os.ReadFile(production); string(text) != "retention: 1h\n" {
		t.Errorf("the file now holds %s", text)
	}
}
