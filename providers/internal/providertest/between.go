package providertest

import (
	"cmp"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/smsq-io/smsq/config"
)

var plainHTTP = regexp.MustCompile(`^http://([^/?]+)`)

// webHost returns where the simulator speaks HTTP, or "" if it does not.
func (r *rig) webHost() string {
	if m := plainHTTP.FindStringSubmatch(string(r.cfg.URL)); m != nil {
		return m[1]
	}
	return ""
}

// divert replaces the adapter with one that reaches its simulator through addr.
func (r *rig) divert(addr string) {
	if host := r.webHost(); host != "" {
		r.cfg.URL = config.Secret(strings.Replace(string(r.cfg.URL), host, addr, 1))
	} else {
		r.cfg.Addr = addr
	}
	r.sender = r.adapter(r.cfg)
}

// behind puts a gateway before the simulator, so that any vendor's can show a behaviour.
func (r *rig) behind(gateway func(provider http.Handler) http.Handler) {
	if r.webHost() == "" {
		r.Skip("the provider does not speak HTTP")
	}
	provider := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: r.webHost()})
	provider.Transport, provider.ErrorLog = &http.Transport{DisableKeepAlives: true}, log.New(io.Discard, "", 0)
	server := httptest.NewServer(gateway(provider))
	r.Cleanup(server.Close)
	r.divert(server.Listener.Addr().String())
}

// valve can hold up the bytes that flow in one direction.
type valve struct {
	gate atomic.Pointer[chan struct{}]
	// held says that some bytes have had to wait.
	held atomic.Bool
}

func (v *valve) shut() { v.gate.Store(new(make(chan struct{}))) }

func (v *valve) open() {
	if gate := v.gate.Swap(nil); gate != nil {
		close(*gate)
	}
}

func (v *valve) pump(to, from net.Conn) {
	defer to.Close()
	for buf := make([]byte, 64<<10); ; {
		n, err := from.Read(buf)
		if gate := v.gate.Load(); gate != nil && n > 0 {
			v.held.Store(true)
			<-*gate
		}
		if _, lost := to.Write(buf[:n]); lost != nil || err != nil {
			return
		}
	}
}

// valves puts a relay before the simulator, whatever it speaks.
func (r *rig) valves() (toProvider, fromProvider *valve) {
	target := cmp.Or(r.webHost(), r.cfg.Addr)
	if target == "" {
		r.Skip("the simulator is not on a plain socket")
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		r.Fatal(err)
	}
	toProvider, fromProvider = new(valve), new(valve)
	var relay sync.WaitGroup
	relay.Go(func() {
		for {
			near, err := l.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", target)
			if err != nil {
				near.Close()
				continue
			}
			defer near.Close()
			defer far.Close()
			relay.Go(func() { toProvider.pump(far, near) })
			relay.Go(func() { fromProvider.pump(near, far) })
		}
	})
	r.Cleanup(func() {
		toProvider.open()
		fromProvider.open()
		l.Close()
		relay.Wait()
	})
	r.divert(l.Addr().String())
	return toProvider, fromProvider
}
