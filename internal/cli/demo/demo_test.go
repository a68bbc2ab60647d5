package demo

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"
)

// The demo that goes well is tested through its command, in package cli.
func TestWrongEndingFailsTheDemo(t *testing.T) {
	d, err := Start(t.Context(), zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	rapporto, _ := d.sims.Provider("rapporto")
	if err := rapporto.FailNext(1, "0x0B"); err != nil {
		t.Error(err)
	}
	var out strings.Builder
	err = d.Play(t.Context(), &out, false)
	d.Close()

	const want = "queued → sending → failed\n  invalid_number (0x0B)"
	if err == nil || !strings.HasPrefix(err.Error(), "1 of ") || strings.Count(out.String(), "✗") != 1 || !strings.Contains(out.String(), want) ||
		!strings.Contains(out.String(), "\n  it should have ended as delivered\n") {
		t.Errorf("got %v after\n%s", err, &out)
	}
	if _, err := os.Stat(filepath.Dir(d.ConfigPath)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the data is still there: %v", err)
	}
}
