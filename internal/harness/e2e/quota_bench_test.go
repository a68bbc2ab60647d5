package e2e

import (
	"fmt"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// BenchmarkIntake publishes jobs to different numbers, and waits until all are taken in.
// Their provider takes one a second, so that nothing else is measured. Run it with -benchtime 1000000x.
func BenchmarkIntake(b *testing.B) {
	for _, c := range []struct{ name, limits string }{
		{"no limits", ""},
		{"limits", "limits: [{per: number, max: 5, in: 1d}, {per: country, max: 1e9, in: 1h}, {per: app, max: 1e9, in: 1d, count: parts}]"},
	} {
		b.Run(c.name, func(b *testing.B) {
			r := apptest.Start(b, "%s\n"+acme, c.limits, apptest.NewSMSC(b, smscsim.Options{}).YAML("rate: 1"))
			js, err := jetstream.New(r.Conn, jetstream.WithPublishAsyncMaxPending(b.N+1))
			if err != nil {
				b.Fatal(err)
			}
			state := func(name string) jetstream.StreamState {
				s, err := js.Stream(b.Context(), name)
				if err != nil {
					b.Fatal(err)
				}
				return s.CachedInfo().State
			}
			b.ResetTimer()
			for n := 1; n <= b.N; n++ {
				if _, err := js.PublishAsync("sms.send", fmt.Appendf(nil, `{"to": "+7701%07d", "text": "Hi"}`, n)); err != nil {
					b.Fatal(err)
				}
				if n%10000 == 0 || n == b.N {
					apptest.Eventually(b, "the jobs are taken in", func() bool {
						jobs := state("SMS_JOBS")
						return jobs.LastSeq == uint64(n) && jobs.Msgs == 0
					})
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "jobs/s")
			b.ReportMetric(float64(state("SMS_FRAGMENTS").Bytes)/(1<<20), "MiB-counts")
		})
	}
}
