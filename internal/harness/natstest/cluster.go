package natstest

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// Cluster is servers with JetStream whose routes can be cut.
type Cluster struct {
	Servers []*server.Server

	opts []*server.Options

	mu       sync.Mutex
	isolated int
	routes   map[[2]int][]net.Conn
}

// StartCluster runs size servers for as long as the test lasts, and waits until
// they take streams.
func StartCluster(t testing.TB, size int) *Cluster {
	t.Helper()
	c := &Cluster{isolated: -1, routes: map[[2]int][]net.Conn{}}
	relays := map[[2]int]net.Listener{}
	for from := range size {
		opts := &server.Options{
			ServerName: fmt.Sprint("nats", from), JetStream: true, JetStreamMaxStore: 1 << 40,
			// Each advertises a relay that leads nowhere, so that gossip opens no route around the relays.
			Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: server.RANDOM_PORT, NoAdvertise: true, PoolSize: -1},
		}
		for to := range size {
			relay, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { relay.Close() })
			if relays[[2]int{from, to}] = relay; to == from {
				opts.Cluster.Advertise = relay.Addr().String()
			} else {
				opts.Routes = append(opts.Routes, &url.URL{Scheme: "nats", Host: relay.Addr().String()})
			}
		}
		c.Servers, c.opts = append(c.Servers, Start(t, opts)), append(c.opts, opts)
	}
	for route, relay := range relays {
		go c.relay(relay, route)
	}
	formed := func(s *server.Server) bool { return len(s.JetStreamClusterPeers()) == size }
	Eventually(t, "the cluster has formed", func() bool { return slices.ContainsFunc(c.Servers, formed) })
	return c
}

func (c *Cluster) relay(l net.Listener, route [2]int) {
	for {
		in, err := l.Accept()
		if err != nil {
			return
		}
		c.join(in, route)
	}
}

func (c *Cluster) join(in net.Conn, route [2]int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	target := c.Servers[route[1]].ClusterAddr()
	if target == nil || route[0] == route[1] || slices.Contains(route[:], c.isolated) {
		in.Close()
		return
	}
	out, err := net.Dial("tcp", target.String())
	if err != nil {
		in.Close()
		return
	}
	c.routes[route] = append(c.routes[route], in, out)
	for _, pair := range [][2]net.Conn{{in, out}, {out, in}} {
		go func() {
			_, _ = io.Copy(pair[0], pair[1])
			pair[0].Close()
		}()
	}
}

// Isolate cuts one server off from the others. Its clients stay connected.
func (c *Cluster) Isolate(i int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.isolated = i
	for route, conns := range c.routes {
		if slices.Contains(route[:], i) {
			for _, conn := range conns {
				conn.Close()
			}
		}
	}
}

// Stop shuts one server down.
func (c *Cluster) Stop(i int) {
	c.Servers[i].Shutdown()
	c.Servers[i].WaitForShutdown()
}

// Restart runs a stopped server again on its data, and on new ports.
func (c *Cluster) Restart(t testing.TB, i int) {
	t.Helper()
	opts := c.opts[i].Clone()
	opts.Port, opts.Cluster.Port = server.RANDOM_PORT, server.RANDOM_PORT
	srv := run(t, opts)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Servers[i] = srv
}

// URL lists the servers for a client.
func (c *Cluster) URL() string {
	var urls []string
	for _, s := range c.Servers {
		urls = append(urls, s.ClientURL())
	}
	return strings.Join(urls, ",")
}
