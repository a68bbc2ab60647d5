// Package natsapi answers requests under <prefix>.api, as a NATS micro service
// that any replica serves.
package natsapi

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/smsq-io/smsq/internal/replica"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/subject"
)

const (
	// maxOpenRequests is for each endpoint, so that slow searches hold up no cancel.
	maxOpenRequests = 64
	requestTimeout  = 10 * time.Second
)

// FormatHeader is on each refusal once no replica of the first release is left, which
// would reject a job with a campaign or an app. A producer that may only ask for a
// status can learn it so.
const FormatHeader = "Smsq-Format"

// RegionHeader is on each refusal too. It has the default_region, or "none", so that a
// producer can read national numbers as the pool does.
const RegionHeader = "Smsq-Region"

// Service is one replica's instance.
type Service struct {
	nc     *nats.Conn
	micro  micro.Service
	prefix subject.Prefix
	// own are the subscriptions under which only this replica is asked.
	name replica.Name
	own  []*nats.Subscription
	// open has the places of each endpoint's requests.
	open []chan struct{}
	// current reports whether the store has today's format. HandleJobs sets it.
	current func() bool
	// Region, if it is set before the first endpoint, returns the default_region in force.
	Region func() string
}

// Start registers a service that has no endpoints yet.
func Start(nc *nats.Conn, prefix subject.Prefix, name replica.Name) (*Service, error) {
	// The version is that of the requests, not of the program.
	m, err := micro.AddService(nc, micro.Config{Name: "smsq", Version: "1.0.0", Description: "SMS queue"})
	return &Service{nc: nc, micro: m, prefix: prefix, name: name, current: func() bool { return false }}, err
}

// Stop takes no more requests, and waits for the open ones.
func (s *Service) Stop() {
	_ = s.micro.Stop()
	for _, sub := range s.own {
		_ = sub.Unsubscribe() // it fails only on a closed connection
	}
	for _, open := range s.open {
		for range cap(open) {
			open <- struct{}{}
		}
		for range cap(open) {
			<-open
		}
	}
}

// Error is a refusal with a code that has its HTTP meaning. Any other error of a
// handler is answered with 503.
type Error struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// Handle serves an endpoint whose request and reply are JSON.
func Handle[Request, Reply any](s *Service, endpoint string, handle func(context.Context, Request) (Reply, error)) error {
	answer := func(data []byte) ([]byte, error) {
		var req Request
		if len(data) > 0 {
			if err := json.Unmarshal(data, &req); err != nil {
				return nil, &Error{http.StatusBadRequest, "unreadable request: " + err.Error()}
			}
		}
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
		defer cancel()
		reply, err := handle(ctx, req)
		if err != nil {
			return nil, err
		}
		return json.Marshal(reply)
	}
	open := make(chan struct{}, maxOpenRequests)
	s.open = append(s.open, open)
	serve := func(data []byte, inbox string) {
		open <- struct{}{}
		go func() {
			defer func() { <-open }()
			reply, err := answer(data)
			if err == nil {
				err = s.nc.Publish(inbox, reply)
			}
			if err != nil {
				s.refuse(inbox, err)
			}
		}()
	}
	own, err := s.nc.Subscribe(s.name.Subject(s.prefix, endpoint), func(m *nats.Msg) { serve(m.Data, m.Reply) })
	if err != nil {
		return err
	}
	s.own = append(s.own, own)
	// micro calls an endpoint's handler for one request at a time, and reads the
	// request again when it returns. So the answer goes around it.
	return s.micro.AddEndpoint(strings.ReplaceAll(endpoint, ".", "-"),
		micro.HandlerFunc(func(r micro.Request) { serve(r.Data(), r.Reply()) }), micro.WithEndpointSubject(s.prefix.API(endpoint)))
}

func (s *Service) refuse(inbox string, err error) {
	refusal, ok := errors.AsType[*Error](err)
	if !ok {
		refusal = &Error{http.StatusServiceUnavailable, err.Error()}
	}
	body, _ := json.Marshal(struct {
		Error *Error `json:"error"`
	}{refusal})
	header := nats.Header{micro.ErrorCodeHeader: {strconv.Itoa(refusal.Code)}, micro.ErrorHeader: {refusal.Message}}
	if s.current() {
		header.Set(FormatHeader, strconv.Itoa(store.Format))
	}
	if s.Region != nil {
		header.Set(RegionHeader, cmp.Or(strings.ToUpper(s.Region()), "none"))
	}
	_ = s.nc.PublishMsg(&nats.Msg{Subject: inbox, Data: body, Header: header})
}
