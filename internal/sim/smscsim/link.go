package smscsim

import (
	"bufio"
	"crypto/tls"
	"net"
	"runtime"
	"slices"
	"time"
)

// maxOutput is how many bytes may wait for a peer that does not read.
const maxOutput = 16 << 20

// link is one connection. Server.mu guards it, and the methods that do not take
// the lock expect it held.
type link struct {
	*Server
	conn, tcp net.Conn
	host      int
	wake      chan struct{}
	gone      chan struct{}

	bound        uint32 // the command that bound it, or 0
	addressRange string
	mute, deaf   bool
	dropped      bool
	parting      bool // hang up once output is written
	output       []byte
	heard        time.Time
	enquired     bool // since heard
	unanswered   int  // submits

	sequence uint32
	queue    []*delivery // waits for room in the window
	inFlight map[uint32]*delivery
}

func (s *Server) open(tcp net.Conn, host int) {
	l := &link{
		Server: s, conn: tcp, tcp: tcp, host: host,
		wake: make(chan struct{}, 1), gone: make(chan struct{}),
		heard: time.Now(), inFlight: make(map[uint32]*delivery),
	}
	if s.opts.TLS != nil {
		l.conn = tls.Server(tcp, s.opts.TLS)
	}
	s.links[l] = struct{}{}
	s.running.Go(l.read)
	s.running.Go(l.write)
	s.running.Go(l.watch)
}

func (l *link) read() {
	r := bufio.NewReaderSize(l.conn, 32<<10)
	for more := true; more; {
		f, err := readFrame(r)
		l.mu.Lock()
		switch {
		case err != nil:
			l.drop()
		case !l.mute && !l.dropped:
			l.heard, l.enquired = time.Now(), false
			l.handle(f)
		}
		more = !l.dropped && !l.deaf && !l.parting
		l.mu.Unlock()
	}
}

func (l *link) write() {
	var batch []byte
	for {
		select {
		case <-l.wake:
		case <-l.gone:
			return
		}
		runtime.Gosched() // lets the reader answer all that it has buffered
		l.mu.Lock()
		batch, l.output = l.output, batch[:0]
		parting := l.parting
		l.mu.Unlock()
		if _, err := l.conn.Write(batch); err != nil || parting {
			l.mu.Lock()
			l.drop()
			l.mu.Unlock()
		}
	}
}

// watch is the deadline of every read and write.
func (l *link) watch() {
	limit := l.opts.IdleTimeout
	tick := time.NewTicker(limit / 18)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
		case <-l.gone:
			return
		}
		l.mu.Lock()
		switch idle := time.Since(l.heard); {
		case idle >= limit && l.enquired:
			l.drop()
		case idle >= limit*2/3 && !l.enquired:
			// The peer gets its full third, even if this process was held up.
			l.heard, l.enquired = time.Now().Add(-limit*2/3), true
			l.request(cmdEnquireLink, nil)
		}
		l.mu.Unlock()
	}
}

func (l *link) handle(f frame) {
	switch f.command {
	case cmdSubmit:
		l.submit(f)
	case cmdDeliver | cmdResponse, cmdData | cmdResponse, cmdResponse:
		l.acknowledged(f)
	case cmdBindReceiver, cmdBindTransmitter, cmdBindTransceiver:
		l.bind(f)
	case cmdEnquireLink:
		var status uint32
		if l.bound == 0 {
			status = rInvBndSts
		}
		l.respond(f, status, nil)
	case cmdEnquireLink | cmdResponse:
	case cmdUnbind | cmdResponse:
		l.drop()
	case cmdUnbind:
		l.stats.Unbinds++
		l.release()
		l.respond(f, 0, nil)
		l.parting = true
	default:
		l.send(frame{command: cmdResponse, status: rInvCmdID, sequence: f.sequence})
	}
}

func (l *link) bind(f frame) {
	if l.refusing && l.bindStatus == 0 {
		l.drop()
		return
	}
	if status := l.checkBind(f.body); status != 0 {
		l.respond(f, status, nil)
		l.parting = l.bound == 0
		return
	}
	l.bound = f.command
	l.stats.Binds++
	l.stats.TotalBinds++
	l.stats.PeakBinds = max(l.stats.PeakBinds, l.stats.Binds)
	l.respond(f, 0, cString("smscsim"))
	if l.bound != cmdBindTransmitter {
		l.takers = append(l.takers, l)
		waiting := l.backlog
		l.backlog = nil
		for _, d := range waiting {
			l.route(d, l, nil)
		}
	}
}

func (l *link) unbind() {
	l.stopDelivering()
	l.request(cmdUnbind, nil)
}

func (l *link) stopDelivering() {
	l.takers = slices.DeleteFunc(l.takers, func(other *link) bool { return other == l })
}

func (l *link) checkBind(body []byte) uint32 {
	sc := scanner{data: body}
	systemID, password, systemType := sc.text(), sc.text(), sc.text()
	version := sc.take(3)[0]
	l.addressRange = sc.text()
	switch o := &l.opts; {
	case l.refusing:
		return l.bindStatus
	case sc.short || len(sc.data) > 0:
		return rInvCmdLen
	case version != 0x34, len(l.addressRange) > 40:
		return rBindFail
	case len(systemID) > 15, o.SystemID != "" && systemID != o.SystemID:
		return rInvSysID
	case len(systemType) > 12:
		return rInvSysTyp
	case o.Password != "" && password != o.Password:
		return rInvPaswd
	case l.bound != 0, o.MaxBinds > 0 && l.stats.Binds >= o.MaxBinds:
		return rAlyBnd
	}
	return 0
}

func (l *link) respond(to frame, status uint32, body []byte) {
	l.send(frame{to.command | cmdResponse, status, to.sequence, body})
}

func (l *link) request(command uint32, body []byte) (sequence uint32) {
	l.sequence = l.sequence%0x7FFFFFFF + 1
	l.send(frame{command: command, sequence: l.sequence, body: body})
	return l.sequence
}

func (l *link) send(f frame) {
	if l.mute || l.dropped || l.parting {
		return
	}
	if len(l.output) > maxOutput {
		l.tcp.Close() // the blocked writer then drops the link
		return
	}
	l.output = putFrame(l.output, f)
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *link) drop() {
	if l.dropped {
		return
	}
	l.dropped = true
	l.release()
	delete(l.links, l)
	l.tcp.Close()
	close(l.gone)
}

// release frees the bind's place, and passes on what it has not acknowledged.
func (l *link) release() {
	if l.bound == 0 {
		return
	}
	l.bound = 0
	l.stats.Binds--
	l.stopDelivering()
	l.reroute()
}
