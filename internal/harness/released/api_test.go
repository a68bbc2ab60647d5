//go:build released && linux

package released

import (
	"errors"
	"go/types"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// mayChange lists the released names that no outside program can use, because they
// need a type from internal/. "T.*" stands for the fields and methods of T.
var mayChange = []string{
	// New takes the store, and only a Matcher makes an Expectation.
	"dlr.New", "dlr.Matcher", "dlr.Matcher.*", "dlr.Expectation",
	// Options holds the store, and only New makes a Worker.
	"worker.New", "worker.Options", "worker.Options.*", "worker.Worker", "worker.Worker.*",
	// An Intake holds the store.
	"router.Intake", "router.Intake.*",
	// NewPool takes the store, and nothing else makes a Pool that works.
	"ratelimit.NewPool", "ratelimit.Pool.*",
}

func TestGoAPI(t *testing.T) {
	tree, err := releasedTree()
	must(t, err)
	for _, change := range breaks(publicAPI(t, tree), publicAPI(t, todayTree), mayChange) {
		t.Error(change)
	}
}

// publicAPI loads the packages of a tree that another module can import.
func publicAPI(t *testing.T, tree string) api {
	t.Helper()
	listed, err := packages.Load(&packages.Config{Dir: tree, Mode: packages.NeedName}, "./...")
	must(t, err)
	var paths []string
	for _, p := range listed {
		if p.Name != "main" && !isInternal(p.PkgPath) {
			paths = append(paths, p.PkgPath)
		}
	}
	loaded, err := packages.Load(&packages.Config{Dir: tree, Mode: packages.NeedName | packages.NeedTypes}, paths...)
	must(t, err)
	public := map[string]*types.Package{}
	for _, p := range loaded {
		for _, fault := range p.Errors {
			err = errors.Join(err, fault)
		}
		public[p.PkgPath] = p.Types
	}
	must(t, err)
	if public[module+"/client"] == nil {
		t.Fatalf("%s has no package client, only %v", tree, paths)
	}
	return public
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }
