//go:build linux

package rig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Replica describes one `smsq serve`. All that it leaves out has smsq's default.
type Replica struct {
	Name, Binary string
	Env          []string
	// NATSURL is empty for the embedded server, and set to that by NewReplica.
	NATSURL        string
	StreamReplicas int
	// PublicURL is where providers send hooks. Default: HTTPURL.
	PublicURL string
	// Providers has each provider's settings, as "key: value".
	Providers map[string][]string
	// More is YAML for further top-level keys, such as webhooks.
	More string

	// DataDir and HTTPURL are set by NewReplica. DataDir and Binary may change between runs.
	DataDir, HTTPURL string
	// Process is the latest run.
	*Process

	rig            *Rig
	natsKey, serve string
}

// NewReplica gives a replica its ports and its directory. Start runs it.
func (r *Rig) NewReplica(rep Replica) (*Replica, error) {
	httpPort, httpErr := Port()
	natsPort, natsErr := Port()
	rep.rig, rep.DataDir = r, filepath.Join(r.Dir, rep.Name)
	rep.serve, rep.HTTPURL = Addr(httpPort), "http://"+Addr(httpPort)
	rep.natsKey = "url: " + strconv.Quote(rep.NATSURL)
	if rep.NATSURL == "" {
		rep.natsKey, rep.NATSURL = "listen: "+Addr(natsPort), "nats://"+Addr(natsPort)
	}
	return &rep, errors.Join(httpErr, natsErr)
}

// Start runs the replica, for the first time or again. It does not wait for it.
func (rep *Replica) Start() error {
	var file strings.Builder
	fmt.Fprintf(&file, "data_dir: %q\n", rep.DataDir)
	fmt.Fprintf(&file, "nats:\n  %s\n  replicas: %d\n", rep.natsKey, max(rep.StreamReplicas, 1))
	fmt.Fprintf(&file, "http:\n  listen: %s\n  public_url: %s\n", rep.serve, cmp.Or(rep.PublicURL, rep.HTTPURL))
	file.WriteString("providers:\n")
	names := slices.Sorted(maps.Keys(rep.Providers)) // so that each run has the same route
	for _, name := range names {
		fmt.Fprintf(&file, "  %s:\n    %s\n", name, strings.Join(rep.Providers[name], "\n    "))
	}
	if len(names) > 1 { // jobs name their provider, but the file must have a route
		fmt.Fprintf(&file, "routes:\n  - providers: [%s]\n", names[0])
	}
	file.WriteString(rep.More)
	path, err := rep.rig.WriteFile(rep.Name+".yaml", file.String())
	if err != nil {
		return err
	}
	rep.Process, err = rep.rig.Start(rep.Name, rep.Env, rep.Binary, "serve", "--config", path)
	return err
}

// AwaitReady waits until /readyz says that jobs can be published.
func (rep *Replica) AwaitReady(ctx context.Context) error {
	return rep.Await(ctx, func() bool {
		_, err := Get(ctx, rep.HTTPURL+"/readyz")
		return err == nil
	})
}

// Gauge returns the value of a metric. The name includes any labels, as /metrics writes them.
func (rep *Replica) Gauge(ctx context.Context, name string) (float64, error) {
	page, err := Get(ctx, rep.HTTPURL+"/metrics")
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(page) {
		if value, ok := strings.CutPrefix(line, name+" "); ok {
			return strconv.ParseFloat(strings.TrimSpace(value), 64)
		}
	}
	return 0, fmt.Errorf("%s has no metric %s", rep.Name, name)
}

// direct ignores any proxy in the environment.
var direct = &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}

// Get returns the body of an answer with status 200.
func Get(ctx context.Context, url string) (string, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	resp, err := direct.Do(req)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, 16<<20))
	if err == nil && resp.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", url, resp.Status)
	}
	return string(body), err
}
