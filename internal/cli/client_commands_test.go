package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// shell runs commands with the same last arguments and standard input.
type shell struct {
	t     *testing.T
	flags []string
	stdin string
}

// expect checks a command's exit code and that its output has the given words,
// and returns its standard output.
func (s shell) expect(code int, says string, args ...string) string {
	s.t.Helper()
	var stdout, stderr bytes.Buffer
	got := run(apptest.Context(s.t), append(args, s.flags...), strings.NewReader(s.stdin), &stdout, &stderr)
	if got != code || !strings.Contains(stdout.String()+stderr.String(), says) {
		s.t.Errorf("smsq %q: exit %d, want %d and %q\n%s%s", args, got, code, says, &stdout, &stderr)
	}
	return stdout.String()
}

func startShell(t *testing.T) (shell, *apptest.Replica, *apptest.SMSC) {
	t.Parallel()
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	r := apptest.Start(t, "default_region: KZ\nproviders: {acme: %s}", smsc.YAML(""))
	return shell{t: t, flags: []string{"--nats", r.NATSURL()}}, r, smsc
}

func tempFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSendStatusWatchAndCancel(t *testing.T) {
	sh, _, smsc := startShell(t)
	out := sh.expect(exitOK, "to +77015550101, via acme, 1 part of gsm7", "send", "8 701 555 01 01", "Hi {{you}}", "--id", "a", "--wait")
	if again := sh.expect(exitOK, "delivered", "status", "a"); again != out {
		t.Errorf("send --wait printed\n%sand status\n%s", out, again)
	}
	if got := smsc.Accepted(); len(got) != 1 || got[0].Text != "Hi {{you}}" {
		t.Errorf("the SMSC got %+v", got)
	}
	var timeline message.Timeline
	if err := json.Unmarshal([]byte(sh.expect(exitOK, "", "status", "a", "--json")), &timeline); err != nil || !timeline.Final {
		t.Errorf("got %+v, %v", timeline, err)
	}
	sh.expect(exitOutcome, "too late", "cancel", "a")
	sh.expect(exitNotFound, "no such job", "status", "b")
	sh.expect(exitOutcome, "ended as undelivered", "send", "--to", "+77019990001", "--text", "Hi", "--wait")
	sh.expect(exitOutcome, "invalid_number", "send", "123", "Hi", "--wait")

	later := time.Now().Add(time.Hour).Format(time.RFC3339)
	id := strings.TrimSpace(sh.expect(exitOK, "", "send", "+77015550101", "Later", "--send-at", later))
	sh.expect(exitTimeout, "after --timeout", "send", "+77015550101", "Later", "--id", id, "--wait", "--timeout", "50ms")
	apptest.Eventually(t, "the job is scheduled", func() bool {
		return run(t.Context(), append([]string{"status", id}, sh.flags...), nil, io.Discard, io.Discard) == exitOK
	})
	sh.expect(exitOK, "canceled", "cancel", id)
	if out := sh.expect(exitOutcome, `"status":"canceled"`, "watch", id, "--final", "--json"); strings.Count(out, "\n") != 1 {
		t.Errorf("watch --final printed\n%s", out)
	}
}

func TestSendFileTwiceSendsOnce(t *testing.T) {
	sh, r, smsc := startShell(t)
	rows := "Name;Phone\r\n"
	for i := range 20 {
		rows += fmt.Sprintf("Olga;770155501%02d\r\n", i)
	}
	send := func(file string, more ...string) []string {
		return append([]string{"send", "--file", file, "--text", "Hi {{name}}"}, more...)
	}
	broken := tempFile(t, rows+"Олег;7,70E+10\r\n")
	sh.expect(exitUsage, "line 22: to is in scientific notation", send(broken)...)
	sh.expect(exitOK, "20 messages in 20 parts queued", send(broken, "--skip-bad")...)
	apptest.Eventually(t, "the good rows are sent", func() bool { return len(smsc.Accepted()) == 20 })

	sh.stdin = rows + "Олег;77015550199\r\nOlga;+7 701 555 01 00\r\n"
	sh.expect(exitOK, `{"messages":21,"parts":21,"encodings":{"gsm7":{"messages":20,"parts":20},"ucs2":{"messages":1,"parts":1}},`+
		`"countries":{"KZ":{"messages":21,"parts":21}},"repeated_rows":1,"bad_rows":0,`,
		send("-", "--dry-run", "--json", "--campaign", "dry")...)
	sh.expect(exitOK, "has been sent before", send("-")...)
	sh.expect(exitOK, "line 23: repeats line 2", send("-", "--campaign", "again")...)

	apptest.Eventually(t, "both campaigns are sent", func() bool { return len(smsc.Accepted()) >= 42 })
	if _, err := r.Client.SendAndWait(apptest.Context(t), message.Job{To: "+77015550101", Text: "Last", Priority: message.Bulk}); err != nil {
		t.Fatal(err)
	}
	if got := len(smsc.Accepted()); got != 43 {
		t.Errorf("the SMSC got %d messages, want 21 for each campaign and the last", got)
	}
}

// lineFeed hands a running command's writes to the test.
type lineFeed chan string

func (f lineFeed) Write(p []byte) (int, error) {
	f <- string(p)
	return len(p), nil
}

func TestWatchInboundEscapesControls(t *testing.T) {
	sh, _, smsc := startShell(t)
	ctx, interrupt := context.WithCancel(apptest.Context(t))
	lines, code := make(lineFeed, 8), make(chan int, 1)
	go func() {
		defer close(lines)
		code <- run(ctx, append([]string{"watch", "--inbound"}, sh.flags...), nil, lines, lines)
	}()
	if line := <-lines; !strings.Contains(line, "watching sms.inbound.*") {
		t.Fatalf("got %q", line)
	}
	if err := smsc.Inject(smscsim.Inbound{From: "77015550101", To: "5432", Text: "да\x1b[2J\n\u202e"}); err != nil {
		t.Fatal(err)
	}
	if line := <-lines; !strings.HasSuffix(line, `to 5432: да\x1b[2J\n\u202e`+"\n") {
		t.Errorf("got %q", line)
	}
	interrupt()
	if got := <-code; got != exitOK {
		t.Errorf("exit %d", got)
	}
}

func TestJSONIsSafeOnATerminal(t *testing.T) {
	var b strings.Builder
	if err := printJSON(&b, "<ж\x1b\u009b\u202e>"); err != nil || b.String() != `"<ж\u001b\u009b\u202e>"`+"\n" {
		t.Errorf("got %q, %v", b.String(), err)
	}
}

func TestConnectsAsTheFileOrTheEnvironmentSays(t *testing.T) {
	r := apptest.Start(t, "nats: {token: s3cret, prefix: eu}")
	address := r.Conn.ConnectedAddr()
	sh := shell{t: t}
	t.Setenv("NATS_URL", "nats://"+address)
	sh.expect(exitUnavailable, "Authorization Violation", "status", "a")
	sh.expect(exitOutcome, "no_route", "send", "+77015550101", "Hi", "--id", "a", "--wait",
		"--config", tempFile(t, "nats: {token: s3cret, prefix: eu, listen: '"+address+"'}"))
	t.Setenv("NATS_TOKEN", "s3cret")
	sh.expect(exitUnavailable, "nothing listens on sms.api.status", "status", "a")
	sh.expect(exitOK, "rejected", "status", "a", "--prefix", "eu")
}

func TestMistakesOnTheCommandLine(t *testing.T) {
	t.Parallel()
	// A listener that hangs up stands for a server that is down.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	sh := shell{t: t, flags: []string{"--nats", listener.Addr().String()}}
	const to = "+77015550101"
	sh.expect(exitUnavailable, "connect to NATS", "send", to, "Hi")
	sh.expect(exitOK, "1 message in 2 parts would be sent", "send", to, strings.Repeat("ж", 71), "--dry-run")
	sh.expect(exitUsage, "Did you mean", "sned")
	sh.expect(exitUsage, "smsq status --help", "status")
	sh.expect(exitUsage, "unknown flag", "send", "--sendat", "x")
	sh.expect(exitUsage, "none of the others", "send", "--wait", "--dry-run")
	sh.expect(exitUsage, "text is required", "send", to)
	sh.expect(exitUsage, "to is too short", "send", "+7701", "Hi")
	sh.expect(exitUsage, "text holds invalid UTF-8", "send", to, "caf\xe9")
	sh.expect(exitUsage, "--send-at is empty", "send", to, "Hi", "--send-at", "")
	sh.expect(exitUsage, "no time zone", "send", to, "Hi", "--send-at", "2030-01-31 09:00")
	sh.expect(exitUsage, "--region", "send", to, "Hi", "--region", "Mars")
	sh.expect(exitUsage, "no such file", "send", "--file", filepath.Join(t.TempDir(), "absent"))
	sh.expect(exitUsage, "no rows", "send", "--file", tempFile(t, "to,text\n"))
	sh.expect(exitUsage, "line 1: nast: unknown key", "status", "a", "--config", tempFile(t, "nast: 1"))
	shell{t: t}.expect(exitUsage, "smsq: the NATS URL is malformed\n", "status", "a", "--nats", "nats://a:s3cret@127.0.0.1:port")
	shell{t: t}.expect(exitOK, `"version":`, "version", "--json")
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		if cmd.Short == "" || !strings.Contains(cmd.Example, "smsq "+cmd.Name()) {
			t.Errorf("%s lacks a summary or an example", cmd.Name())
		}
	}
}
