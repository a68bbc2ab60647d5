// Command smsq is an SMS queue on NATS JetStream: the server and its tools.
package main

import (
	"os"

	"github.com/smsq-io/smsq/internal/cli"
)

func main() { os.Exit(cli.Main()) }
