package cli

import (
	"context"
	"io"
	"strings"
	"testing"
)

func TestAnInterruptionIsCalledOne(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	var stderr strings.Builder
	code := run(ctx, []string{"demo"}, nil, io.Discard, &stderr)
	if code != exitInterrupted || !strings.Contains(stderr.String(), "interrupted") {
		t.Errorf("exit code %d, and %q", code, stderr.String())
	}
}

func TestANegativeTimeoutIsRefused(t *testing.T) {
	t.Parallel()
	var stderr strings.Builder
	code := run(t.Context(), []string{"send", "+77015550101", "Hi", "--dry-run", "--timeout", "-1s"}, nil, io.Discard, &stderr)
	if code != exitUsage || !strings.Contains(stderr.String(), "such as 30s") {
		t.Errorf("exit code %d, and %q", code, stderr.String())
	}
}
