// Package smscentresim simulates SMS Centre Ukraine's XML API.
//
// The API refuses no single recipient, so [sim.Refuse] is accepted and then has
// the status REJECTED. The outcomes that happen once hit the whole bulk:
// [sim.Throttle] is HTTP 429, and [sim.Fault] and [sim.NoCredit] are result 06.
package smscentresim

import (
	"cmp"
	"encoding/xml"
	"net/http"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // for Europe/Kyiv where the system has no zones

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

// What the simulator remembers; beyond that it forgets the oldest.
const (
	maxBulks    = 250_000
	maxReceived = 10_000
)

// Options describes the account.
type Options struct {
	Login, Password string
	// Senders, if set, lists the account's alpha names. Any other becomes "SMS Centre".
	Senders []string
	// Limit is the number of SMS in the account. Default 1,000,000,000.
	Limit int64
	// Timezone is that of the dates. Default Europe/Kyiv.
	Timezone *time.Location
	// ReceiptDelay is how long a message stays ENROUTE.
	ReceiptDelay time.Duration
	// Unescaped puts subscribers' texts into the XML as they are.
	Unescaped bool
	// EmptyRange is the result code for a range without messages. Default 00.
	EmptyRange string
	// Picky answers 01 to a whole bulk that has a number which triggers sim.Refuse.
	Picky bool
	// OnAccept sees each accepted message. Calls may be concurrent.
	OnAccept func(sim.Accepted)
}

// Server is the platform. It serves any path, and answers in the encoding of the
// request.
type Server struct {
	opts Options
	once httpsim.Once

	mu       sync.Mutex
	closed   bool
	limit    int64
	faults   []Fault
	bulks    map[int64]sentBulk
	lastBulk int64
	lastSMS  int64
	received []receivedSMS
}

// Fault is what happens to a request in place of its usual answer.
type Fault struct {
	// Result is a result code such as "02".
	Result string
	// Status is an HTTP status, which comes with an HTML page.
	Status int
	// Drop runs the command and then hangs up without an answer.
	Drop bool
}

// New returns a platform with no messages.
func New(opts Options) *Server {
	if opts.Timezone == nil {
		opts.Timezone, _ = time.LoadLocation("Europe/Kyiv") // embedded above
	}
	// Ids follow the clock, so that a restarted simulator does not repeat them.
	start := time.Now().UnixMicro()
	return &Server{
		opts: opts, limit: cmp.Or(opts.Limit, 1e9), lastBulk: start, lastSMS: start,
		bulks: map[int64]sentBulk{},
	}
}

// Close makes the platform answer 503 from now on.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
}

// FailNext gives each of the next sendmessage commands one of the faults.
func (s *Server) FailNext(faults ...Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = append(s.faults, faults...)
}

// Inject receives a subscriber's message now.
func (s *Server) Inject(from, to, text string) { s.InjectAt(time.Now(), from, to, text) }

// InjectAt receives a subscriber's message with the given time.
func (s *Server) InjectAt(at time.Time, from, to, text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastSMS++
	if !s.opts.Unescaped {
		var escaped strings.Builder
		_ = xml.EscapeText(&escaped, []byte(text))
		text = escaped.String()
	}
	s.received = append(s.received[max(0, len(s.received)+1-maxReceived):], receivedSMS{
		SMSID: s.lastSMS, Date: at.In(s.opts.Timezone).Format(time.DateTime),
		From: strings.TrimPrefix(from, "+"), To: strings.TrimPrefix(to, "+"), Text: text,
	})
}

// ServeHTTP closes each connection after its answer, as the document says.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	httpsim.CloseAfter(w, r, http.HandlerFunc(s.serve))
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		http.Error(w, "use POST", http.StatusMethodNotAllowed)
		return
	}
	req, err := readPacket(http.MaxBytesReader(w, r.Body, 8<<20))
	out := refusal(badParameters)
	if err == nil {
		out = s.run(req)
	}
	if s.opts.OnAccept != nil {
		for _, a := range out.accepted {
			s.opts.OnAccept(a)
		}
	}
	switch {
	case out.fault.Drop:
		httpsim.Drop()
	case out.fault.Status != 0:
		httpsim.Page(w, out.fault.Status, 0)
	default:
		out.result.Type = cmp.Or(out.fault.Result, "00")
		writePacket(w, out.result, req.windows1251)
	}
}

// outcome is what a command leads to.
type outcome struct {
	result   result
	fault    Fault
	accepted []sim.Accepted
}

const (
	badParameters   = "01"
	badLogin        = "05"
	operationFailed = "06"
)

func refusal(code string) outcome { return outcome{fault: Fault{Result: code}} }

func (s *Server) run(req packet) outcome {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return outcome{fault: Fault{Status: http.StatusServiceUnavailable}}
	case req.Version != "1.0" || req.Auth == nil:
		return refusal(badParameters)
	case req.Auth.Login != s.opts.Login || req.Auth.Password != s.opts.Password:
		return refusal(badLogin)
	}
	switch cmd := req.Command; cmd.Name {
	case "sendmessage":
		return s.sendMessage(cmd.Bulk)
	case "querymessage":
		return s.queryMessage(cmd.Bulk.BulkID)
	case "getrecvmessages":
		return s.getRecvMessages(cmd.StartDate, cmd.EndDate)
	case "getsmslimit":
		return outcome{result: result{SMSLimit: new(s.limit)}}
	default:
		return refusal(badParameters)
	}
}
