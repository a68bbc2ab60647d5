package cli

import (
	"context"

	"github.com/smsq-io/smsq/internal/edge/natsapi"
	"github.com/smsq-io/smsq/internal/sms/phone"
)

// poolFacts is what a sender needs to know of the pool.
type poolFacts struct {
	// campaigns says that every replica takes a job with a campaign. One of the first
	// release would reject it, and so use up its id.
	campaigns bool
	// region is the default_region, which may be none even if it was told.
	region     string
	regionTold bool
	// err says why there was no answer.
	err error
}

// askPool makes a status request without an id, which needs no permission that sending
// a file did not. The refusal has the facts.
func (s *session) askPool(ctx context.Context) poolFacts {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	reply, err := s.nc.RequestWithContext(ctx, s.prefix.API("status"), []byte("{}"))
	if err != nil {
		return poolFacts{err: err}
	}
	region := reply.Header.Get(natsapi.RegionHeader)
	facts := poolFacts{campaigns: reply.Header.Get(natsapi.FormatHeader) != "", regionTold: region != ""}
	if phone.IsCountry(region) {
		facts.region = region
	}
	return facts
}

// hasFirstRelease reports whether a replica of the first release is known to be left.
func (p poolFacts) hasFirstRelease() bool { return p.err == nil && !p.campaigns }
