package delivery

import "math"

// AllCountries stands for a country in the rate of all a provider's jobs.
const AllCountries = "all"

// Rates has the recent jobs by provider, and then by country. Numbers of no country are under "".
type Rates map[string]map[string]Count

// FillIn takes the earlier rates wherever r has only a few jobs, and they have more.
func (r Rates) FillIn(earlier Rates) {
	for provider, countries := range earlier {
		for country, count := range countries {
			if jobs := r[provider][country].Jobs; jobs < min(fewestJobs, count.Jobs) {
				r.set(provider, country, count)
			}
		}
	}
}

// Overall returns only each provider's rate in all countries.
func (r Rates) Overall() Rates {
	overall := Rates{}
	for provider, countries := range r {
		overall.set(provider, AllCountries, countries[AllCountries])
	}
	return overall
}

func (r Rates) set(provider, country string, count Count) {
	if r[provider] == nil {
		r[provider] = map[string]Count{}
	}
	r[provider][country] = count
}

// Count is some jobs, and how many of them were delivered in time.
type Count struct {
	Jobs      int `json:"jobs"`
	Delivered int `json:"delivered"`
}

// Share returns the share that was delivered, from 0 to 1. There must be some jobs.
func (c Count) Share() float64 { return float64(c.Delivered) / float64(c.Jobs) }

func (c Count) plus(d Count) Count  { return Count{c.Jobs + d.Jobs, c.Delivered + d.Delivered} }
func (c Count) minus(d Count) Count { return Count{c.Jobs - d.Jobs, c.Delivered - d.Delivered} }

const (
	// An untried provider is taken to have delivered the share trust of trustJobs jobs.
	trust     = 0.9
	trustJobs = 10
	// abroadJobs is how many jobs a provider's other countries count as, at most.
	abroadJobs = 15
	// Two shares are about equal unless they differ by margin, and by so many standard
	// deviations more.
	margin     = 0.02
	deviations = 3
)

// Estimate is what is believed of a provider's next jobs: a beta distribution with the
// mean Share, which is as sure as so many jobs make it.
type Estimate struct {
	Share float64
	jobs  float64
}

// Untried is the estimate for a provider of which nothing is known.
var Untried = Estimate{trust, trustJobs}

// Estimate starts from how a provider does in other countries, which the country's own
// jobs outweigh as they grow in number.
func (r Rates) Estimate(provider, country string) Estimate {
	here := r[provider][country]
	// The two need not reach equally far back, so the difference is only a rough one.
	abroad := r[provider][AllCountries].minus(here)
	abroad.Jobs = max(abroad.Jobs, 0)
	abroad.Delivered = min(max(abroad.Delivered, 0), abroad.Jobs)

	e := Untried.after(abroad)
	e.jobs = min(e.jobs, abroadJobs)
	return e.after(here)
}

func (e Estimate) after(c Count) Estimate {
	jobs := e.jobs + float64(c.Jobs)
	return Estimate{(e.Share*e.jobs + float64(c.Delivered)) / jobs, jobs}
}

func (e Estimate) variance() float64 { return e.Share * (1 - e.Share) / (e.jobs + 1) }

// Below reports whether e is worse than another by more than chance would explain.
func (e Estimate) Below(other Estimate) bool {
	return other.Share-e.Share > margin+deviations*math.Sqrt(e.variance()+other.variance())
}
