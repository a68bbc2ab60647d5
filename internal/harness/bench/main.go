//go:build linux

// Command bench measures smsq, and Debian's Kannel beside it, against simulated
// providers. The gateway runs in processes of its own; the load and the providers
// run in this one. A run counts only if every message is accounted for.
//
//	go run ./internal/harness/bench [flags] [scenario ...]
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
)

// options are the flags. Each scenario has its own defaults for the sizes.
type options struct {
	sizes
	contenders []string
	binary     string
	env        []string
}

type sizes struct {
	count, runs, rate, waiting, inFlight, providers int
	link, duration, receiptDelay, keepEvents        time.Duration
	maxBytes                                        string
}

func (s sizes) or(d sizes) sizes {
	return sizes{
		count: cmp.Or(s.count, d.count), runs: cmp.Or(s.runs, d.runs), rate: cmp.Or(s.rate, d.rate),
		waiting: cmp.Or(s.waiting, d.waiting), inFlight: cmp.Or(s.inFlight, d.inFlight), providers: cmp.Or(s.providers, d.providers),
		link: cmp.Or(s.link, d.link), duration: cmp.Or(s.duration, d.duration), receiptDelay: cmp.Or(s.receiptDelay, d.receiptDelay),
		keepEvents: cmp.Or(s.keepEvents, d.keepEvents), maxBytes: cmp.Or(s.maxBytes, d.maxBytes),
	}
}

// String spells the sizes that are set, as flags.
func (s sizes) String() string {
	var flags []string
	add := func(name, value string) {
		if value != "" && value != "0" && value != "0s" {
			flags = append(flags, "-"+name+" "+value)
		}
	}
	add("count", fmt.Sprint(s.count))
	add("runs", fmt.Sprint(s.runs))
	add("rate", fmt.Sprint(s.rate))
	add("waiting", fmt.Sprint(s.waiting))
	add("in-flight", fmt.Sprint(s.inFlight))
	add("providers", fmt.Sprint(s.providers))
	add("link", s.link.String())
	add("duration", s.duration.String())
	add("receipt-delay", s.receiptDelay.String())
	add("keep-events", s.keepEvents.String())
	add("max-bytes", s.maxBytes)
	return strings.Join(flags, " ")
}

type scenario struct {
	name, about string
	defaults    sizes
	run         func(context.Context, options) error
}

var scenarios = []scenario{
	{"compare", "round trips of smsq and of Kannel (the default)", sizes{count: 30_000, runs: 3}, compare},
	{"steady", "the same, while history is written and old events leave", sizes{count: 400_000, runs: 3, receiptDelay: time.Second, keepEvents: 10 * time.Second}, steady},
	{"sendsms", "round trips of both through sendsms, with a report for each", sizes{count: 30_000, runs: 3}, throughSendSMS},
	{"lasting", "a long run, tenth by tenth; then a new replica indexes its history", sizes{count: 10_000_000, runs: 1, inFlight: 20_000, receiptDelay: time.Second}, lasting},
	{"search", "searches, totals and an export on a long history, and sending beside a scan", sizes{count: 10_000_000, runs: 1, receiptDelay: time.Second}, search},
	{"capacity", "many jobs in little storage, and what is left of the first", sizes{count: 600_000, runs: 1, receiptDelay: time.Second, maxBytes: "256MiB"}, capacity},
	{"isolation", "urgent jobs behind a campaign, and a provider beside one that is unwell", sizes{count: 300_000, runs: 3, rate: 50, waiting: 30_000, inFlight: 20_000, receiptDelay: time.Second}, isolation},
	{"volume", "round trips at a tenth of the count, and at the count", sizes{count: 300_000, runs: 3}, volume},
	{"scheduled", "round trips without and with scheduled jobs waiting", sizes{count: 30_000, runs: 3, waiting: 100_000}, scheduled},
	{"backlog", "intake with the provider down, then the drain", sizes{count: 1_000_000, runs: 1}, backlog},
	{"due", "a campaign that is scheduled for one moment", sizes{count: 1_000_000, runs: 1}, due},
	{"latency", "from publish to submit_sm, at a steady rate", sizes{count: 15_000, runs: 3, rate: 500}, latency},
	{"idle", "a replica with nothing to send", sizes{runs: 1, providers: 20, duration: time.Minute}, idle},
	{"rate", "each type of provider at a set rate, over a slow link", sizes{count: 8_000, runs: 1, rate: 400, link: 200 * time.Millisecond}, reachRate},
}

func main() {
	var o options
	flag.IntVar(&o.count, "count", 0, "messages in a run")
	flag.IntVar(&o.runs, "runs", 0, "runs of each case")
	flag.IntVar(&o.rate, "rate", 0, "messages a second")
	flag.IntVar(&o.waiting, "waiting", 0, "jobs that are scheduled, or wait for a provider that is unwell")
	flag.IntVar(&o.inFlight, "in-flight", 0, "most jobs that are published and not yet delivered")
	flag.IntVar(&o.providers, "providers", 0, "idle providers")
	flag.DurationVar(&o.link, "link", 0, "time from a submit to its answer")
	flag.DurationVar(&o.duration, "duration", 0, "time for which an idle replica is measured")
	flag.DurationVar(&o.receiptDelay, "receipt-delay", 0, "time from the SMSC's response to its receipt")
	flag.DurationVar(&o.keepEvents, "keep-events", 0, "smsq's nats.keep_events")
	flag.StringVar(&o.maxBytes, "max-bytes", "", "smsq's nats.max_bytes, a `size` such as 1GiB")
	flag.StringVar(&o.binary, "smsq", "", "the smsq `binary` (default: built from this tree)")
	flag.Func("contenders", "the `names` that take part in compare, steady and sendsms, of smsq,smsq-sendsms,kannel-spool,kannel-memory; a path stands for another smsq binary", func(names string) error {
		o.contenders = strings.Split(names, ",")
		return nil
	})
	flag.Func("env", "`KEY=VALUE` for smsq's environment; may be repeated", func(pair string) error {
		o.env = append(o.env, pair)
		return nil
	})
	flag.Usage = usage
	flag.Parse()

	debug.SetGCPercent(400) // this process shares the cores with what it measures
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprint(os.Stderr, "Usage: go run ./internal/harness/bench [flags] [scenario ...]\n\nScenarios, with their default sizes:\n")
	for _, s := range scenarios {
		fmt.Fprintf(os.Stderr, "  %-10s %s\n  %-10s %v\n", s.name, s.about, "", s.defaults)
	}
	fmt.Fprint(os.Stderr, "  all        each of these\n\nFlags:\n")
	flag.PrintDefaults()
}

func run(ctx context.Context, o options, names []string) error {
	chosen, err := choose(names)
	if err != nil {
		return err
	}
	if min(o.count, o.runs, o.rate, o.waiting, o.inFlight, o.providers) < 0 || o.count+o.waiting > rig.MaxJobs {
		return fmt.Errorf("sizes must be positive, and a run has at most %d jobs", rig.MaxJobs)
	}
	if o.binary == "" {
		dir, err := os.MkdirTemp("", "smsq-bench-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		o.binary = filepath.Join(dir, "smsq")
		if err := rig.Build(ctx, rig.SMSQ, o.binary); err != nil {
			return err
		}
	}
	fmt.Printf("%s, %d cores, %s. A figure is the median of the runs, with their range.\n", processor(), runtime.NumCPU(), runtime.Version())
	for _, s := range chosen {
		sized := o
		sized.sizes = o.or(s.defaults)
		fmt.Printf("\n%s: %v\n", s.name, sized.sizes)
		if err := s.run(ctx, sized); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

func choose(names []string) (chosen []scenario, err error) {
	switch {
	case len(names) == 0:
		return scenarios[:1], nil
	case slices.Contains(names, "all"):
		return scenarios, nil
	}
	for _, name := range names {
		i := slices.IndexFunc(scenarios, func(s scenario) bool { return s.name == name })
		if i < 0 {
			return nil, errors.New("no scenario " + name + "; flags come first, and -help lists both")
		}
		chosen = append(chosen, scenarios[i])
	}
	return chosen, nil
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	_, rest, _ := strings.Cut(string(info), "model name")
	line, _, _ := strings.Cut(rest, "\n")
	return cmp.Or(strings.Trim(line, "\t :"), runtime.GOARCH)
}
