package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/internal/cli/demo"
)

func newDemoCommand() *cobra.Command {
	var keep bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Send a few messages through simulated providers",
		Long: `Start NATS JetStream, the simulated providers and one replica in this process,
on free ports and in a temporary directory. Send a few messages, print each one's
journey, and exit with 1 if one ends wrongly. No real SMS is sent.`,
		Example: `  smsq demo
  smsq demo --keep`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, out := cmd.Context(), cmd.OutOrStdout()
			d, err := demo.Start(ctx, newLogger(cmd.ErrOrStderr(), "error"))
			if err != nil {
				return err
			}
			defer d.Close()
			colour := isTerminal(out) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
			if err := d.Play(ctx, out, colour); err != nil {
				return err
			}
			if !keep {
				fmt.Fprintf(out, "To send your own and see the status page: %s demo --keep\n", invocation())
				return nil
			}
			fmt.Fprintf(out, demoSuggestions, invocation(), d.NATSURL, d.HTTPURL, d.SimURL, shellWord(d.ConfigPath))
			<-ctx.Done()
			return nil
		},
	}
	cmd.Flags().BoolVar(&keep, "keep", false, "keep running afterwards, and print commands to try")
	return cmd
}

const demoSuggestions = `
The status page is at %[3]s/
Try these in another terminal, in this directory:

  # Send an SMS and follow it. A number that ends in 9990001 is not delivered.
  %[1]s send +12025550123 "Hello" --wait --nats %[2]s

  # The same over HTTP, and then its history.
  curl %[3]s/v1/messages --json '{"id": "hello-1", "to": "+12025550123", "text": "Hello"}'
  %[1]s watch hello-1 --nats %[2]s

  # Have Rapporto refuse its next message, and see that one fail over.
  curl %[4]s/control/rapporto/fail -d code=0x45
  %[1]s send +79161234567 "Still there?" --wait --nats %[2]s

  # See where a number would go, and what the providers have accepted.
  %[1]s route +380501234567 "Привіт" --config %[5]s
  curl %[4]s/control/accepted

Ctrl-C stops the demo and removes its data.
`

// invocation is what the user types to run this program again.
func invocation() string {
	program := os.Args[0]
	// The go command runs what it has built from a go-build directory.
	if strings.Contains(program, string(filepath.Separator)+"go-build") {
		if _, err := os.Stat("cmd/smsq/main.go"); err == nil {
			return "go run ./cmd/smsq"
		}
	}
	return shellWord(program)
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes s where a POSIX shell needs that.
func shellWord(s string) string {
	if plainWord.MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
