package pool

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/smsq-io/smsq/config"
)

// Terms are the settings of a provider that the other replicas must know.
type Terms struct {
	// Rate is in parts a second, and zero for no limit. Burst goes with it.
	Rate  float64 `json:"rate,omitempty"`
	Burst int     `json:"burst,omitempty"`
	// PerSubmit says that they count submits instead.
	PerSubmit bool `json:"per_submit,omitempty"`
	// Formerly lists the provider's earlier names.
	Formerly []string `json:"formerly,omitempty"`
	// Receipts lets a replica that lacks the provider time its jobs out.
	Receipts Receipts `json:"receipts,omitzero"`
}

// Receipts are a provider's settings for receipts, as in config.Provider.
type Receipts struct {
	Type    string        `json:"type"`
	Off     bool          `json:"off,omitempty"`
	Per     string        `json:"per,omitempty"`
	ID      string        `json:"id,omitempty"`
	Timeout time.Duration `json:"timeout"`
	Fixed   bool          `json:"fixed,omitempty"`
}

// TermsOf returns what the other replicas must know of a provider.
func TermsOf(p *config.Provider) Terms {
	return Terms{p.Rate, p.Burst, p.RatePer == "submit", p.Formerly, Receipts{p.Type, !p.Receipts, p.ReceiptsPer, p.ReceiptID, p.ReceiptTimeout, p.FixedReceiptTimeout}}
}

// Wish is what a replica asks of a resource.
type Wish struct {
	Slots int
	Terms Terms
}

// Declare says for which resources this replica is about to compete, in place of what it
// declared before. Their limits then hold for the pool between one Compete and the next.
func (p *Pool) Declare(wishes map[string]Wish) {
	p.mu.Lock()
	p.declared = wishes
	p.mu.Unlock()
	p.stirred.Ring()
}

// Provider returns as much as other replicas say of the provider that has a name or had
// it, or nil. Where they differ, it has the longest timeout.
func (v *View) Provider(name string) (p *config.Provider) {
	name = cmp.Or(v.heirs[name], name)
	for _, replica := range v.Replicas {
		t := replica.Terms[name]
		if r := t.Receipts; r.Type != "" && (p == nil || r.Timeout > p.ReceiptTimeout) {
			p = &config.Provider{Name: name, Type: r.Type, Formerly: t.Formerly, Sending: config.DefaultSending()}
			p.Receipts, p.ReceiptsPer, p.ReceiptID, p.ReceiptTimeout, p.FixedReceiptTimeout = !r.Off, r.Per, r.ID, r.Timeout, r.Fixed
		}
	}
	return p
}

// Limits is what holds for a provider on every replica. While their settings
// differ, that is the lowest of each.
type Limits struct {
	Slots int
	Rate  float64
	Burst int
	// Shares is the number of equal shares of Rate and Burst, of which a slot has one.
	// It exceeds Slots while further slots are still held, or while the account is in
	// use under two names.
	Shares int
}

// Limits returns a resource's limits, which are zero if no replica wants it.
func (v *View) Limits(resource string) Limits {
	limits := Limits{Slots: v.fewestSlots(resource)}
	for _, name := range v.Names(resource) {
		shares := v.fewestSlots(name)
		for _, r := range v.Replicas {
			if t := r.Terms[name]; t.Rate > 0 {
				limits.Rate, limits.Burst = lower(limits.Rate, t.Rate), lower(limits.Burst, t.Burst)
			}
		}
		limits.Shares += max(shares, v.held[name])
	}
	return limits
}

// PerSubmit reports whether a provider's rate counts submits. While replicas differ it
// counts parts, which is stricter.
func (v *View) PerSubmit(provider string) (all bool) {
	for _, r := range v.Replicas {
		if r.Wants[provider] > 0 {
			if all = r.Terms[provider].PerSubmit; !all {
				break
			}
		}
	}
	return all
}

func (v *View) fewestSlots(resource string) (fewest int) {
	for _, r := range v.Replicas {
		if n := r.Wants[resource]; n > 0 {
			fewest = lower(fewest, n)
		}
	}
	return fewest
}

// lower returns the lower of two limits, of which the first may be none yet.
func lower[T int | float64](sofar, next T) T { return min(cmp.Or(sofar, next), next) }

// Heir returns the name under which some replica has the provider that was formerly
// called name, or "".
func (v *View) Heir(name string) string { return v.heirs[name] }

// Names returns a provider's name, and then the others by which any replica knows it.
func (v *View) Names(name string) []string {
	names := []string{name}
	if len(v.heirs) == 0 {
		return names
	}
	present := cmp.Or(v.heirs[name], name)
	if present != name {
		names = append(names, present)
	}
	for _, former := range slices.Sorted(maps.Keys(v.heirs)) {
		if v.heirs[former] == present && former != name {
			names = append(names, former)
		}
	}
	return names
}
