// Package replica lets a request to the service, which all replicas serve, go to one of them first.
package replica

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/smsq-io/smsq/internal/subject"
)

// Name is that of one replica's instance of the service. It is empty for none.
type Name string

// Subject returns where only that replica serves an endpoint.
func (r Name) Subject(prefix subject.Prefix, endpoint string) string {
	return prefix.Private("api." + string(r) + "." + endpoint)
}

// Request asks a replica, and any other if that cannot answer. NATS would pick one at
// random, and takes minutes to notice that it has frozen.
func (r Name) Request(ctx context.Context, nc *nats.Conn, prefix subject.Prefix, endpoint string, data []byte) (*nats.Msg, error) {
	if r != "" {
		reply, err := nc.RequestWithContext(ctx, r.Subject(prefix, endpoint), data)
		if !errors.Is(err, nats.ErrNoResponders) && (err != nil || reply.Header.Get(micro.ErrorCodeHeader) != "503") {
			return reply, err
		}
	}
	return nc.RequestWithContext(ctx, prefix.API(endpoint), data)
}
