package job

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"time"

	"github.com/smsq-io/smsq/config"
)

// Terms are the rules by which a provider's answers are judged.
type Terms struct {
	*config.Sending
	// CanFind says that the provider can look an unanswered submit up.
	CanFind bool
	// EchoesRef says that the provider's receipts can show that one arrived.
	EchoesRef bool
	// HasOther reports whether a provider other than these could carry the job.
	HasOther func(refused []string) bool
}

// DepartedSettings stands in for the settings of a provider that has left the
// configuration. What is in doubt there is not sent again.
func DepartedSettings() config.Sending {
	s := config.DefaultSending()
	s.InDoubt = "report"
	return s
}

// jitter is the share by which a back-off strays from its middle, either way.
const jitter = 0.2

// backoff returns a job's nth wait, from 1. It follows from the job's state, so it
// carries on after a restart; the birth spreads jobs that failed together.
func (s *State) backoff(r config.Retry, n int) time.Duration {
	sum := sha256.Sum256(binary.AppendUvarint([]byte(s.Birth), uint64(n)))
	lot := float64(binary.BigEndian.Uint32(sum[:])) / math.MaxUint32
	middle := min(math.Ldexp(float64(r.Initial), n-1), float64(r.Max))
	return min(time.Duration(middle*(1+jitter*(2*lot-1))), r.Max)
}
