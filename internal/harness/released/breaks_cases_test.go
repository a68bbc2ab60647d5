//go:build released && linux

package released

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"testing"
)

// The check itself must fail when it should, above all behind an alias.
func TestBreaks(t *testing.T) {
	const (
		hold    = "type Hold struct{ Until int `json:\"until\"` };"
		active  = "func (Hold) Active() bool;"
		pool    = "type Pool struct{};"
		run     = "func (*Pool) Run();"
		longest = "func Longest([]Hold) Hold;"
		whole   = hold + active + pool + run + longest
		aliases = `import "` + module + `/internal/moved"; type Hold = moved.Hold; type Pool = moved.Pool;` + longest
	)
	for _, c := range []struct {
		name, public, internal string
		want                   []string
	}{
		{"an addition", whole + "func More()", "", nil},
		{"a function is gone", hold + active + pool + run, "", []string{"p.Longest"}},
		{"an exempt method is gone", hold + active + pool + longest, "", nil},
		{"the type of an exempt method is gone", hold + active + longest, "", []string{"p.Pool"}},
		{"the package is gone", "", "", []string{"p.Hold", "p.Longest", "p.Pool"}},
		{"aliases", aliases, whole, nil},
		{"an alias lacks an exempt method", aliases, hold + active + pool, nil},
		{"an alias lacks a method", aliases, hold + pool, []string{"p.Hold.Active"}},
		{"an alias lacks a field", aliases, "type Hold struct{};" + active + pool, []string{"p.Hold.Until"}},
		{"an alias's field has another type", aliases, strings.Replace(whole, "Until int", "Until uint", 1), []string{"p.Hold.Until"}},
		{"an alias's field has another key", aliases, strings.Replace(whole, "until", "end", 1), []string{"p.Hold.Until"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			const path = module + "/p"
			today := api{}
			if c.public != "" {
				today[path] = compile(t, path, c.public, compile(t, module+"/internal/moved", c.internal, nil))
			}
			changes := breaks(api{path: compile(t, path, whole, nil)}, today, []string{"p.Pool.*"})
			var names []string
			for _, change := range changes {
				name, _, _ := strings.Cut(change, ": ")
				names = append(names, name)
			}
			if !slices.Equal(names, c.want) {
				t.Errorf("got %q, want changes to %q", changes, c.want)
			}
		})
	}
}

// compile type-checks declarations that import one package at most.
func compile(t *testing.T, path, declarations string, imported *types.Package) *types.Package {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", "package "+path[strings.LastIndex(path, "/")+1:]+";"+declarations, 0)
	must(t, err)
	config := types.Config{Importer: oneImport{imported}, IgnoreFuncBodies: true}
	p, err := config.Check(path, files, []*ast.File{file}, nil)
	must(t, err)
	return p
}

type oneImport struct{ p *types.Package }

func (i oneImport) Import(string) (*types.Package, error) { return i.p, nil }
