package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/adapters"
	"github.com/smsq-io/smsq/internal/cli/jobfile"
	"github.com/smsq-io/smsq/internal/delivery"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/message"
)

// routeFlags are the job's flags that bear on its route.
var routeFlags = []string{"from", "id", "priority", "provider", "tag"}

// standInText lets a number be routed without a text.
const standInText = "Hello"

type routeCommand struct {
	clientFlags
	job           string
	maxParts      uint8
	transliterate bool
	flash         bool
	offline       bool
}

func newRouteCommand() *cobra.Command {
	var r routeCommand
	cmd := &cobra.Command{
		Use:   "route --config FILE NUMBER [TEXT]",
		Short: "Show where a number or a job would go",
		Long: `Show the route that a job would take, and for each of its providers, in failover
order, the sender, parts, encoding and cost, and then its hours and limits. Nothing is
sent, and opt-outs and outages are not considered. Only for a route with choose: best
is the running pool asked, for its measured rates. A job that would be rejected exits with 2.`,
		Example: `  smsq route --config smsq.yaml +77015550101
  smsq route --config smsq.yaml +77015550101 "Ваш код: 481516" --tag otp
  smsq route --config smsq.yaml --job '{"to": "+77015550101", "text": "Hi"}'`,
		Args: cobra.MaximumNArgs(2),
		RunE: r.run,
	}
	r.register(cmd)
	flags := cmd.Flags()
	flags.Lookup("config").Usage = "configuration `FILE`"
	flags.StringVar(&r.job, "job", "", "a whole job as `JSON`, or - for standard input")
	flags.Var(&r.app, "app", "route the job as the app of this `NAME` would send it, with its senders and its highest priority")
	flags.BoolVar(&r.offline, "offline", false, "do not ask the pool for its measured rates")
	flags.BoolVar(&r.transliterate, "transliterate", false, "fold look-alike characters into GSM-7")
	flags.BoolVar(&r.flash, "flash", false, "route a flash message")
	flags.Uint8Var(&r.maxParts, "max-parts", 0, "reject a text that needs more than `N` parts")
	cmd.MarkFlagsMutuallyExclusive("job", "transliterate")
	cmd.MarkFlagsMutuallyExclusive("job", "flash")
	cmd.MarkFlagsMutuallyExclusive("job", "max-parts")
	for _, f := range jobFlags {
		if slices.Contains(routeFlags, f.name) {
			flags.String(f.name, "", f.usage)
			cmd.MarkFlagsMutuallyExclusive("job", f.name)
		}
	}
	_ = cmd.MarkFlagRequired("config")
	return cmd
}

func (r *routeCommand) run(cmd *cobra.Command, args []string) error {
	if (r.job == "") == (len(args) == 0) {
		return usageError("give either a NUMBER or --job")
	}
	cfg, all, err := loadAdapters(r.configPath)
	if err != nil {
		return err
	}
	job, err := r.readJob(cmd, args, cfg.DefaultRegion)
	if err != nil {
		return exitError{exitUsage, err}
	}
	if r.app != "" {
		if job, err = admitAs(cfg, string(r.app), job); err != nil {
			return exitError{exitUsage, err}
		}
	}
	report := explainRoute(adapters.Table(cfg, all), job, func() delivery.Rates { return r.rates(cmd) })
	report.Currency = cfg.Currency
	if r.json {
		err = printJSON(cmd.OutOrStdout(), report)
	} else if len(report.Providers) > 0 {
		err = report.print(cmd.OutOrStdout())
	}
	if report.Error != nil {
		return errors.Join(fmt.Errorf("the job would be rejected: %w", report.Error), err)
	}
	return err
}

func (r *routeCommand) readJob(cmd *cobra.Command, args []string, region string) (message.Job, error) {
	switch r.job {
	case "":
	case "-":
		data, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), message.MaxJobSize+1))
		if err != nil {
			return message.Job{}, err
		}
		return message.ParseJob(data, region)
	default:
		return message.ParseJob([]byte(r.job), region)
	}
	fields := jobfile.Fields{"to": args[0], "text": standInText}
	if len(args) > 1 {
		fields["text"] = args[1]
	}
	for _, name := range routeFlags {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			fields[name] = flag.Value.String()
		}
	}
	job, err := fields.Job(region)
	// Set last, so that each provider judges the length by its own alphabets.
	job.Transliterate, job.MaxParts, job.Flash = r.transliterate, int(r.maxParts), r.flash
	return job, err
}

// admitAs returns a job as it is stored when it comes with an app's secret.
func admitAs(cfg *config.Config, name string, job message.Job) (message.Job, error) {
	settings, known := cfg.Apps[name]
	if !known {
		return job, fmt.Errorf("--app %s is not among the configuration's apps", name)
	}
	job, refusal := (&apps.App{App: settings}).Admit(job)
	if refusal != nil {
		return job, fmt.Errorf("the job would be refused: %s", refusal.Message)
	}
	return job, nil
}

// rates asks the pool what it has measured. The route is worth explaining without that.
func (r *routeCommand) rates(cmd *cobra.Command) (rates delivery.Rates) {
	if r.offline {
		return nil
	}
	sms, err := r.connect(cmd)
	if err == nil {
		defer sms.Close()
		rates, err = admin.NewClient(sms.nc, sms.prefix).Rates(cmd.Context())
	}
	if err != nil {
		note(cmd, "cannot read the measured rates, so every provider counts as untried: %v", err)
	}
	return rates
}
