//go:build docker

package deploy_test

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// command runs a program with more environment variables, and returns its output.
func command(t *testing.T, env []string, args ...string) string {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s%s", args, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// standIns builds images in place of the three that would be pulled, and returns
// the variables that name them.
func standIns(t *testing.T, project string) (env []string) {
	image := func(variable, instructions string, fill func(root string)) {
		dir, tag := t.TempDir(), project+"-"+strings.ToLower(variable)
		root := filepath.Join(dir, "root")
		fill(root)
		write(t, filepath.Join(dir, "Dockerfile"), "FROM scratch\nLABEL smsq.test="+project+"\nCOPY root /\n"+instructions)
		command(t, nil, "docker", "build", "--force-rm", "--tag", tag, dir)
		t.Cleanup(func() { command(t, nil, "docker", "rmi", tag) })
		env = append(env, variable+"="+tag)
	}
	image("BASE_IMAGE", "", func(root string) {
		write(t, filepath.Join(root, "etc/passwd"), "nonroot:x:65532:65532::/:/sbin/nologin\n")
	})
	image("NATS_IMAGE", `ENTRYPOINT ["/nats-server"]`, func(root string) {
		command(t, []string{"CGO_ENABLED=0"}, "go", "build", "-o", filepath.Join(root, "nats-server"), "github.com/nats-io/nats-server/v2")
	})
	image("GO_IMAGE", "ENV PATH=/usr/local/go/bin HOME=/root GOPROXY=file:///modules GOSUMDB=off\nWORKDIR /tmp", func(root string) {
		goroot := command(t, nil, "go", "env", "GOROOT")
		for _, name := range []string{"VERSION", "go.env", "bin/go", "lib", "pkg", "src"} {
			copyTree(t, filepath.Join(goroot, name), filepath.Join(root, "usr/local/go", name), func(path string) bool {
				return !strings.Contains(path, "/testdata/") && !strings.Contains(path, "/src/cmd/") && !strings.HasSuffix(path, "_test.go")
			})
		}
		copyModules(t, filepath.Join(root, "modules"))
	})
	return env
}

// copyModules makes a module proxy out of the files that go.mod needs.
func copyModules(t *testing.T, to string) {
	needed := map[string]bool{}
	for list := json.NewDecoder(strings.NewReader(command(t, nil, "go", "mod", "download", "-json"))); list.More(); {
		var module struct{ Info, Zip string }
		if err := list.Decode(&module); err != nil {
			t.Fatal(err)
		}
		needed[module.Info], needed[module.Zip] = true, true
	}
	cache := filepath.Join(command(t, nil, "go", "env", "GOMODCACHE"), "cache/download")
	copyTree(t, cache, to, func(path string) bool { return needed[path] || strings.HasSuffix(path, ".mod") })
}

func copyTree(t *testing.T, from, to string, wanted func(path string) bool) {
	err := filepath.WalkDir(from, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && wanted(path) {
			write(t, to+strings.TrimPrefix(path, from), read(path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, content string) {
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if err == nil {
		err = os.WriteFile(path, []byte(content), 0o755)
	}
	if err != nil {
		t.Fatal(err)
	}
}
