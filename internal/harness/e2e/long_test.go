//go:build long

package e2e

import "testing"

func takesLong(*testing.T) {}
