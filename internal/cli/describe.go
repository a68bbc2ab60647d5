package cli

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/providers/httpgeneric"
)

func newDescribeCommand() *cobra.Command {
	vendors := strings.Join(httpgeneric.Vendors(), ", ")
	return &cobra.Command{
		Use:   "describe VENDOR",
		Short: "Print a vendor's description, to copy for a vendor of your own",
		Long: `Print what smsq knows of a vendor: its request, its error table, its receipts and
its inbound messages. The text is a whole configuration with one provider of the
type http, so you can change it for another vendor.

The vendors are ` + vendors + `. To use one of them, write
its name as the provider's type; you do not need this text.`,
		Example: `  smsq describe twilio > smsq.yaml`,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			text, ok := httpgeneric.Description(args[0])
			if !ok {
				return usageError("no description of %.48q; there are %s", args[0], vendors)
			}
			_, err := io.WriteString(cmd.OutOrStdout(), text)
			return err
		},
		ValidArgs: httpgeneric.Vendors(),
	}
}
