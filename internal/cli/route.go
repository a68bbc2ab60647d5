package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/adapters"
	"github.com/smsq-io/smsq/internal/cli/jobfile"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/router"
)

// routeFlags are the job's flags that bear on its route.
var routeFlags = []string{"from", "id", "priority", "provider", "tag"}

// standInText lets a number be routed without a text.
const standInText = "Hello"

type routeCommand struct {
	path          string
	job           string
	app           appName
	maxParts      uint8
	transliterate bool
	flash         bool
	json          bool
}

func newRouteCommand() *cobra.Command {
	var r routeCommand
	cmd := &cobra.Command{
		Use:   "route --config FILE NUMBER [TEXT]",
		Short: "Show where a number or a job would go",
		Long: `Show the route that a job would take, and for each of its providers, in failover
order, the sender, parts and encoding. Nothing is contacted or sent, so opt-outs
and outages are not considered. A job that would be rejected exits with 2.`,
		Example: `  smsq route --config smsq.yaml +77015550101
  smsq route --config smsq.yaml +77015550101 "Ваш код: 481516" --tag otp
  smsq route --config smsq.yaml --job '{"to": "+77015550101", "text": "Hi"}'`,
		Args: cobra.MaximumNArgs(2),
		RunE: r.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&r.path, "config", "c", "", "configuration `FILE`")
	flags.StringVar(&r.job, "job", "", "a whole job as `JSON`, or - for standard input")
	flags.Var(&r.app, "app", "route the job as the app of this `NAME` would send it, with its senders and its highest priority")
	flags.BoolVar(&r.json, "json", false, "print JSON")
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

type routeReport struct {
	To string `json:"to"`
	// Route counts from 1, and is 0 if the job needed none.
	Route     int            `json:"route,omitempty"`
	Weights   map[string]int `json:"weights,omitempty"`
	Providers []routeOption  `json:"providers,omitempty"`
	Limits    []routeLimit   `json:"limits,omitempty"`
	// Error is that of the rejected event which the job would get.
	Error *message.Error `json:"error,omitempty"`
}

type routeOption struct {
	Name     string           `json:"name"`
	From     string           `json:"from,omitempty"`
	Parts    int              `json:"parts,omitempty"`
	Encoding message.Encoding `json:"encoding,omitempty"`
	Error    *message.Error   `json:"error,omitempty"`
}

func (r *routeCommand) run(cmd *cobra.Command, args []string) error {
	if (r.job == "") == (len(args) == 0) {
		return usageError("give either a NUMBER or --job")
	}
	cfg, all, err := loadAdapters(r.path)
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
	report := explainRoute(adapters.Table(cfg, all), job)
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

// explainRoute takes the steps of the intake, with every provider available.
func explainRoute(table *router.Table, job message.Job) routeReport {
	decision, refusal := table.Route(job)
	if refusal != nil {
		return routeReport{To: job.To, Error: refusal}
	}
	report := routeReport{To: job.To, Route: decision.Route + 1}
	if decision.Route >= 0 {
		report.Weights = table.Routes[decision.Route].Weights
	}
	published, job := job, decision.Apply(job)
	deadline := job.Deadline(time.Now())
	for _, name := range decision.Providers {
		account := table.Accounts[name]
		shape, refusal := account.Fit(job, deadline)
		report.Providers = append(report.Providers,
			routeOption{name, account.Message(job, deadline).From, shape.Parts, shape.Encoding, refusal})
	}
	choice, refusal := table.Choose(job, deadline, decision.Providers, func(string) bool { return true })
	if report.Error = refusal; refusal == nil {
		report.Limits, report.Error = explainLimits(table, published, choice)
	}
	return report
}

func (r routeReport) print(w io.Writer) error {
	switch {
	case r.Route == 0:
		fmt.Fprintf(w, "%s needs no route\n", r.To)
	case len(r.Weights) > 0:
		fmt.Fprintf(w, "%s takes route %d, whose weights pick the first provider by the job's id\n", r.To, r.Route)
	default:
		fmt.Fprintf(w, "%s takes route %d\n", r.To, r.Route)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nPROVIDER\tSENDER\tTRAVELS AS")
	for _, p := range r.Providers {
		way := fmt.Sprintf("%s of %s", count(p.Parts, "part"), p.Encoding)
		if p.Error != nil {
			way = "skipped, " + p.Error.Error()
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", p.Name, printable(cmp.Or(p.From, "-")), printable(way))
	}
	return errors.Join(table.Flush(), printLimits(w, r.Limits))
}
