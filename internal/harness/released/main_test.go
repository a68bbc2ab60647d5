//go:build released && linux

package released

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/rig"
)

const (
	// commit is the release that the promises are about. It never moves.
	commit = "085431287c2ad68c74e28e2c8b8a516f25559443"
	module = "github.com/smsq-io/smsq"
	// todayTree is the module's root, seen from this package.
	todayTree = "../../.."
)

// scratch holds the released tree and the binaries.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "smsq-released-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// releasedTree unpacks the release, and returns its directory.
var releasedTree = sync.OnceValues(func() (string, error) {
	if _, err := run(todayTree, "git", "cat-file", "-e", commit+"^{commit}"); err != nil {
		return "", fmt.Errorf("this clone lacks the released commit; if it is shallow, run `git fetch --unshallow`: %w", err)
	}
	dir, archive := filepath.Join(scratch, "tree"), filepath.Join(scratch, "tree.tar")
	if _, err := run(todayTree, "git", "archive", "--prefix=tree/", "-o", archive, commit); err != nil {
		return "", err
	}
	_, err := run(scratch, "tar", "-xf", archive)
	return dir, err
})

type binaries struct{ released, today, nats string }

// build is left until a test needs it, since the API check does not.
var build = sync.OnceValues(func() (binaries, error) {
	b := binaries{filepath.Join(scratch, "smsq-released"), filepath.Join(scratch, "smsq-today"), filepath.Join(scratch, "nats-server")}
	tree, err := releasedTree()
	if err != nil {
		return b, err
	}
	_, err = run(tree, "go", "build", "-buildvcs=false", "-o", b.released, rig.SMSQ)
	ctx := context.Background()
	return b, errors.Join(err, rig.Build(ctx, rig.SMSQ, b.today), rig.Build(ctx, rig.NATSServer, b.nats))
})

// run returns a program's standard output. An error quotes its standard error.
func run(dir, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), strings.Join(args, " "), err, &stderr)
	}
	return out, err
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
