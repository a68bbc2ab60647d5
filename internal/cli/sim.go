package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/internal/sim/simhost"
)

type simCommand struct {
	simhost.Options
	configPath string
	quiet      bool

	latency time.Duration
	outages []string
	fails   []string
}

func newSimCommand() *cobra.Command {
	var s simCommand
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Run simulated providers to test against",
		Long: `Run simulators of a standard SMSC, Rapporto, Kcell, SMS Centre, KeepSMS and the
premium platform. Print a configuration that points smsq at them, the numbers that
trigger each outcome, and then each SMS that they accept.

Faults come from the flags, or at any time from the control API. That API has no
login, so keep the simulators on loopback or on a private network.`,
		Example: `  smsq sim --write-config sim.yaml    # and then: smsq serve --config sim.yaml
  smsq sim --latency 200ms --outage kcell=1m --fail smpp=3:0x58`,
		Args: cobra.NoArgs,
		RunE: s.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&s.Interface, "host", "127.0.0.1", "the `ADDRESS` to listen on")
	flags.IntVar(&s.SMPPPort, "smpp-port", 2775, "the standard SMSC's `PORT`; 0 takes a free one")
	flags.IntVar(&s.RapportoPort, "rapporto-port", 2776, "Rapporto's `PORT`")
	flags.IntVar(&s.HTTPPort, "http-port", 8025, "the `PORT` of the HTTP providers and the control API")
	flags.StringVar(&s.PublicURL, "public-url", "http://127.0.0.1:8080", "the `URL` at which smsq takes hooks")
	flags.StringVarP(&s.configPath, "write-config", "w", "", "write the configuration to this `FILE`")
	flags.BoolVar(&s.Described, "vendors", false, "also run Twilio, Vonage, Infobip, Sinch, Telnyx and Plivo")
	flags.BoolVarP(&s.quiet, "quiet", "q", false, "do not print the accepted SMS")
	durationFlag(cmd, &s.ReceiptDelay, "receipt-delay", 200*time.Millisecond, "the time from a submit to its receipt")
	durationFlag(cmd, &s.latency, "latency", 0, "delay every provider's answers by this much")
	flags.StringArrayVar(&s.outages, "outage", nil, "start with a provider down, as `PROVIDER=DURATION`")
	flags.StringArrayVar(&s.fails, "fail", nil, "refuse a provider's first submits, as `PROVIDER=N:CODE`")
	return cmd
}

func (s *simCommand) run(cmd *cobra.Command, _ []string) error {
	if !httpsim.Callable(s.PublicURL) {
		return usageError("--public-url must be an http or https URL")
	}
	out := cmd.OutOrStdout()
	// A submit may come before the introduction is printed.
	introduced := make(chan struct{})
	s.OnAccept = func(a simhost.Accepted) {
		if <-introduced; !s.quiet {
			printAccepted(out, a)
		}
	}
	host, err := simhost.Start(s.Options)
	if err != nil {
		return err
	}
	defer host.Close()
	err = s.introduce(out, host)
	close(introduced)
	if err == nil {
		<-cmd.Context().Done()
	}
	return err
}

// outcomeMeanings explains the trigger numbers.
var outcomeMeanings = map[sim.Outcome]string{
	sim.Undeliver: "accepted, and reported as undelivered",
	sim.Refuse:    "refused as an invalid number",
	sim.Throttle:  "throttled, once for each text",
	sim.Fault:     "a temporary error, once for each text",
	sim.Expire:    "accepted, and reported as expired",
	sim.NoReceipt: "accepted, and never reported on",
	sim.NoAnswer:  "accepted without an answer, once for each text",
	sim.NoCredit:  "out of credit, once for each text",
}

// introduce scripts the faults, and says how to use the simulators.
func (s *simCommand) introduce(w io.Writer, host *simhost.Host) error {
	if err := s.script(host); err != nil {
		return exitError{exitUsage, err}
	}
	if s.configPath != "" {
		if err := writeSimConfig(s.configPath, host.Config()); err != nil {
			return err
		}
	}
	var b strings.Builder
	b.WriteString("Simulated providers:\n")
	for _, p := range host.Providers() {
		fmt.Fprintf(&b, "  %-10s %s\n", p.Name, cmp.Or(p.Addr, "calls "+s.PublicURL))
	}
	fmt.Fprintf(&b, "\nEvery number is delivered, but for these endings (try +1202%s):\n", sim.Triggers()[0].Suffix)
	for _, t := range sim.Triggers() {
		fmt.Fprintf(&b, "  %-10s %s\n", t.Suffix, outcomeMeanings[t.Outcome])
	}
	fmt.Fprintf(&b, `
Control:
  curl %[1]s/accepted
  curl %[1]s/kcell/outage -d for=30s
  curl %[1]s/smpp/drop -X POST
  curl %[1]s/smpp/latency -d delay=200ms
  curl %[1]s/smpp/fail -d n=3 -d code=0x58
  curl %[1]s/smpp/inbound -d from=12025550123 -d text=Hello
  curl %[1]s/premium/inbound -d from=380501234567 -d text=2183

`, host.URL()+"/control")
	if s.configPath == "" {
		fmt.Fprintf(&b, "A configuration for smsq serve (--write-config FILE saves it):\n\n%s\n", host.Config())
	} else {
		fmt.Fprintf(&b, "Next, in another terminal:\n  %s serve --config %s\n\n", invocation(), shellWord(s.configPath))
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (s *simCommand) script(host *simhost.Host) error {
	for _, p := range host.Providers() {
		if p.Addr == "" {
			continue
		}
		if err := p.SetLatency(s.latency); err != nil {
			return fmt.Errorf("--latency: %w", err)
		}
	}
	each := func(flag string, specs []string, apply func(*simhost.Provider, string) error) error {
		for _, spec := range specs {
			name, value, _ := strings.Cut(spec, "=")
			p, err := host.Provider(name)
			if err == nil {
				err = apply(p, value)
			}
			if err != nil {
				return fmt.Errorf("%s %s: %w", flag, spec, err)
			}
		}
		return nil
	}
	return errors.Join(each("--outage", s.outages, scriptOutage), each("--fail", s.fails, scriptFailures))
}

func scriptOutage(p *simhost.Provider, value string) error {
	d, err := time.ParseDuration(value)
	if err != nil {
		return errors.New("write it as kcell=30s")
	}
	return p.Outage(d)
}

func scriptFailures(p *simhost.Provider, value string) error {
	times, code, ok := strings.Cut(value, ":")
	n, err := strconv.Atoi(times)
	if !ok || err != nil {
		return errors.New("write it as smpp=3:0x58")
	}
	return p.FailNext(n, code)
}

// writeSimConfig replaces only a file that smsq sim wrote, never a real configuration.
func writeSimConfig(path, text string) error {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case info.Mode().IsRegular() && info.Size() > 0:
		old, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if !bytes.HasPrefix(old, []byte(simhost.ConfigHeader)) {
			return usageError("%s exists, and smsq sim did not write it; name another file", path)
		}
	}
	return os.WriteFile(path, []byte(text), 0o644)
}

func printAccepted(w io.Writer, a simhost.Accepted) {
	part := ""
	if a.Of > 1 {
		part = fmt.Sprintf(" (%d/%d)", a.Part, a.Of)
	}
	fmt.Fprintln(w, printable(fmt.Sprintf("%s  %-9s  %s to +%s%s: %s", a.At.Format(timeLayout), a.Provider, a.From, a.To, part, a.Text)))
}
