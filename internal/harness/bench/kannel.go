//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// kannelClients is the number of keep-alive connections that send to smsbox.
const kannelClients = 32

// kannelConfig has no log files, and lifts the limit between the two boxes.
const kannelConfig = `group = core
admin-interface = {host}
admin-port = {admin}
admin-password = {password}
smsbox-interface = {host}
smsbox-port = {boxes}
smsbox-max-pending = 1000
{storage}

group = smsc
smsc = smpp
smsc-id = smsc
host = {smsc-host}
port = {smsc-port}
transceiver-mode = true
interface-version = 34
smsc-username = {login}
smsc-password = {password}
system-type = ""
max-pending-submits = 100

group = smsbox
bearerbox-host = {host}
sendsms-interface = {host}
sendsms-port = {sendsms}

group = sendsms-user
username = {login}
password = {password}
`

// kannel is a bearerbox and an smsbox, with the server that takes their callbacks.
type kannel struct {
	bearerbox, smsbox *rig.Process
	sendsms           string
	callbacks         *httptest.Server
	tally             *tally
}

// kannelPrograms finds Kannel, which Debian keeps off an ordinary user's PATH.
func kannelPrograms() (dir string, err error) {
	for _, name := range []string{"bearerbox", "/usr/sbin/bearerbox"} {
		if path, err := exec.LookPath(name); err == nil {
			return filepath.Dir(path), nil
		}
	}
	return "", errors.New("no Kannel here: install the package kannel, or pass -contenders smsq")
}

// startKannel runs Kannel with its messages and its open receipts on disk, or with
// both in memory only.
func startKannel(ctx context.Context, r *rig.Rig, t *tally, smsc *smscsim.Server, durable bool) (*kannel, error) {
	programs, programsErr := kannelPrograms()
	admin, adminErr := rig.Port()
	boxes, boxesErr := rig.Port()
	sendsms, sendsmsErr := rig.Port()
	smscHost, smscPort, addrErr := net.SplitHostPort(smsc.Addr())
	storage, spool := "dlr-storage = internal", filepath.Join(r.Dir, "dlr")
	if durable {
		storage = fmt.Sprintf("store-type = file\nstore-location = %q\ndlr-storage = spool\ndlr-spool = %q", filepath.Join(r.Dir, "store"), spool)
	}
	config, configErr := r.WriteFile("kannel.conf", strings.NewReplacer(
		"{host}", rig.Host, "{admin}", fmt.Sprint(admin), "{boxes}", fmt.Sprint(boxes), "{sendsms}", fmt.Sprint(sendsms),
		"{smsc-host}", smscHost, "{smsc-port}", smscPort, "{login}", rig.Login, "{password}", rig.Password, "{storage}", storage,
	).Replace(kannelConfig))
	if err := errors.Join(programsErr, adminErr, boxesErr, sendsmsErr, addrErr, configErr, os.Mkdir(spool, 0o700)); err != nil {
		return nil, err
	}

	start := func(name string, ready func(status string) bool) (*rig.Process, error) {
		p, err := r.Start(name, nil, filepath.Join(programs, name), "-v", "4", config) // only panics are logged
		if err != nil {
			return nil, err
		}
		return p, p.Await(ctx, func() bool {
			status, err := rig.Get(ctx, "http://"+rig.Addr(admin)+"/status.txt?password="+rig.Password)
			return err == nil && ready(status)
		})
	}
	k := &kannel{sendsms: rig.Addr(sendsms), tally: t}
	var err error
	if k.bearerbox, err = start("bearerbox", func(status string) bool { return strings.Contains(status, "(online") }); err != nil {
		return nil, err
	}
	if k.smsbox, err = start("smsbox", func(status string) bool { return strings.Contains(status, "smsbox:") }); err != nil {
		return nil, err
	}
	k.callbacks = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		id, status, _ := strings.Cut(req.URL.Path[1:], "/")
		t.end(id, status == "1")
	}))
	return k, nil
}

func (k *kannel) send(ctx context.Context) error {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range kannelClients {
		group.Go(func() error { return k.client(ctx, &next) })
	}
	return group.Wait()
}

// client sends messages over one connection. It writes its requests by hand, for
// a fraction of what an http.Client would take from the cores.
func (k *kannel) client(ctx context.Context, next *atomic.Int64) error {
	conn, err := net.DialTimeout("tcp", k.sendsms, patience)
	if err != nil {
		return err
	}
	defer conn.Close()
	answers, callback := bufio.NewReader(conn), url.QueryEscape(k.callbacks.URL+"/")
	for ctx.Err() == nil {
		n := int(next.Add(1) - 1)
		if n >= len(k.tally.fates) {
			return nil
		}
		job := k.tally.job(n)
		_ = conn.SetDeadline(time.Now().Add(patience))
		// The mask asks for final receipts only, and Kannel puts the outcome for %d.
		_, err := fmt.Fprintf(conn, "GET /cgi-bin/sendsms?username=%s&password=%s&from=%s&to=%s&text=%s&dlr-mask=3&dlr-url=%s%s%%2F%%25d HTTP/1.1\r\nHost: %s\r\n\r\n",
			rig.Login, rig.Password, rig.Sender, job.To[1:], url.QueryEscape(job.Text), callback, job.ID, k.sendsms)
		if err != nil {
			return err
		}
		resp, err := http.ReadResponse(answers, nil)
		if err != nil {
			return err
		}
		body, err := io.ReadAll(io.LimitReader(resp.Body, 1024))
		if err := errors.Join(err, resp.Body.Close()); err != nil {
			return err
		}
		if resp.StatusCode != http.StatusAccepted {
			return fmt.Errorf("sendsms: %s: %s", resp.Status, body)
		}
	}
	return ctx.Err()
}

func (k *kannel) usage() (rig.Usage, error) { return rig.Measure(k.bearerbox, k.smsbox) }

func (k *kannel) stop() error {
	defer k.callbacks.Close()
	k.smsbox.Kill()
	k.bearerbox.Kill()
	return nil
}
