package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/internal/edge/natsapi"
	"github.com/smsq-io/smsq/internal/ops/admin"
)

func newOptOutCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "optout",
		Short: "List, add and remove the numbers that want no more messages",
		Long: `Jobs to a number on the opt-out list are rejected. An inbound message that is one
of the configuration's opt_out.words puts its sender on the list.`,
		Example: `  smsq optout list
  smsq optout add +77015550101`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(
		newOptOutListCommand(),
		optOutEdit{"add", "Put numbers on the list", "added", "was already listed", admin.Client.AddOptOut}.command(),
		optOutEdit{"remove", "Take numbers off the list", "removed", "was not listed", admin.Client.RemoveOptOut}.command(),
	)
	return cmd
}

func newOptOutListCommand() *cobra.Command {
	var flags clientFlags
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "Print the list, oldest first",
		Example: `  smsq optout list --json | jq -r .number`,
		Args:    cobra.NoArgs,
	}
	return operatorCommand(cmd, &flags, func(pool admin.Client, _ []string) error {
		for e, err := range pool.OptOuts(cmd.Context()) {
			if err != nil {
				return err
			}
			source := "by an operator"
			if e.Provider != "" {
				source = "via " + e.Provider
			}
			line := fmt.Sprintf("%-16s  %s  %s", e.Number, e.At.Local().Format(time.DateTime), source)
			if err := printResult(cmd, flags.json, e, line); err != nil {
				return err
			}
		}
		return nil
	})
}

// optOutEdit is a command that changes the list.
type optOutEdit struct {
	verb, short        string
	changed, unchanged string
	apply              func(admin.Client, context.Context, string) (admin.OptOutChange, error)
}

func (e optOutEdit) command() *cobra.Command {
	var flags clientFlags
	cmd := &cobra.Command{
		Use:     e.verb + " NUMBER...",
		Short:   e.short,
		Long:    e.short + ". They are written as in a job. A bad one is reported,\nand the others are still handled.",
		Example: "  smsq optout " + e.verb + ` +77015550101 "+7 (701) 555-01-02"`,
		Args:    cobra.MinimumNArgs(1),
	}
	return operatorCommand(cmd, &flags, func(pool admin.Client, numbers []string) error {
		var bad []error
		for i, number := range numbers {
			change, err := e.apply(pool, cmd.Context(), number)
			if _, refused := errors.AsType[*natsapi.Error](err); refused {
				bad = append(bad, fmt.Errorf("argument %d: %w", i+1, err))
				continue
			}
			if err != nil {
				return err
			}
			result := e.unchanged
			if change.Changed {
				result = e.changed
			}
			if err := printResult(cmd, flags.json, change, change.Number+" "+result); err != nil {
				return err
			}
		}
		return errors.Join(bad...)
	})
}
