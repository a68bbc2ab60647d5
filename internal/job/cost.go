package job

import (
	"cmp"

	"github.com/govalues/decimal"

	"github.com/smsq-io/smsq/message"
)

// acceptedParts returns how many parts of the message its provider has taken.
func (s *State) acceptedParts() (n int) {
	for _, a := range s.Accepted {
		if a != nil {
			n++
		}
	}
	if n > 0 && n == len(s.Accepted) { // one submit may stand for all parts
		return s.Parts
	}
	return n
}

// charge adds parts to the job's cost, at the price of its latest claim. The cost is a
// running sum, so it outlasts a move to another provider.
func (s State) charge(parts int) State {
	if s.Price == "" || parts <= 0 {
		return s
	}
	price, _ := decimal.Parse(string(s.Price))
	cost, _ := decimal.Parse(string(cmp.Or(s.Cost, "0")))
	if cost, err := cost.AddMul(price, decimal.MustNew(int64(parts), 0)); err == nil {
		s.Cost = message.Amount(cost.Trim(0).String())
	}
	return s
}
