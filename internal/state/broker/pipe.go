package broker

import (
	"net"
	"runtime"
	"sync"
	"time"
)

// pipeBuffer is how much a writer may be ahead of the embedded server.
const pipeBuffer = 256 << 10

// InProcessConn connects to the server without a socket.
func (e *Embedded) InProcessConn() (net.Conn, error) {
	conn, err := e.server.Load().InProcessConn()
	if err != nil {
		return nil, err
	}
	p := &pipe{Conn: conn}
	p.changed.L = &p.mu
	go p.pump()
	return p, nil
}

// pipe gives a net.Pipe the send buffer that a socket has. Without it the client
// holds its lock until the server reads, and hands over one message at a time.
type pipe struct {
	net.Conn

	mu      sync.Mutex
	changed sync.Cond
	buffer  []byte
	err     error
}

func (p *pipe) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.buffer) >= pipeBuffer && p.err == nil {
		p.changed.Wait()
	}
	if p.err != nil {
		return 0, p.err
	}
	p.buffer = append(p.buffer, data...)
	p.changed.Broadcast()
	return len(data), nil
}

func (p *pipe) pump() {
	var out []byte
	for {
		p.mu.Lock()
		for len(p.buffer) == 0 && p.err == nil {
			p.changed.Wait()
		}
		p.mu.Unlock()
		runtime.Gosched() // whoever else is about to write gets in
		p.mu.Lock()
		out, p.buffer = p.buffer, out[:0]
		p.changed.Broadcast()
		p.mu.Unlock()
		if _, err := p.Conn.Write(out); err != nil {
			p.fail(err)
			return
		}
	}
}

func (p *pipe) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.err = err
	p.changed.Broadcast()
}

func (p *pipe) Close() error {
	p.fail(net.ErrClosed)
	return p.Conn.Close()
}

// SetWriteDeadline does nothing: the client clears its deadline before the pump
// writes. A server that stops reading fails its pings, and that closes the pipe.
func (*pipe) SetWriteDeadline(time.Time) error { return nil }
