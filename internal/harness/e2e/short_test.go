//go:build !long

package e2e

import "testing"

// takesLong leaves a test that waits out real timeouts to the tag long.
func takesLong(t *testing.T) { t.Skip("it runs with -tags long") }
