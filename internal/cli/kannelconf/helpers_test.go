package kannelconf

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/config"
)

// conf writes a group in one line, with | between its settings.
func conf(groups ...string) string {
	return strings.ReplaceAll(strings.Join(groups, "\n\n"), "|", "\n") + "\n"
}

// smpp is a transceiver with more settings, which may replace its own.
func smpp(id string, more ...string) string {
	all := []string{"group=smsc", "smsc=smpp", "smsc-id=" + id, "host=" + id + ".example", "port=2775", "transceiver-mode=1",
		"smsc-username=acme", "smsc-password=pw-" + id}
	for _, setting := range more {
		name, _, _ := strings.Cut(setting, "=")
		all = append(slices.DeleteFunc(all, func(s string) bool { return strings.HasPrefix(s, name+"=") }), setting)
	}
	return strings.Join(all, "|")
}

func user(name string, more ...string) string {
	return strings.Join(append([]string{"group=sendsms-user", "username=" + name, "password=pw-" + name}, more...), "|")
}

func convertText(text string, opts Options) (*Result, error) {
	var r reader
	if err := r.parse("k.conf", text, func(Place, string) error { return os.ErrNotExist }); err != nil {
		return nil, err
	}
	return convert("k.conf", r.groups, opts)
}

func mustConvert(t *testing.T, text string, opts Options) (*Result, *config.Config) {
	t.Helper()
	result, err := convertText(text, opts)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return result, load(t, result)
}

// load parses a result as smsq does, with its variables set.
func load(t *testing.T, result *Result) *config.Config {
	t.Helper()
	for _, v := range result.Variables {
		t.Setenv(v.Name, string(v.Value))
	}
	cfg, err := config.Parse(result.YAML)
	if err != nil {
		t.Fatalf("%v\n%s", err, result.YAML)
	}
	return cfg
}

// writeFiles returns the directory that has the files.
func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func pick(random *rand.Rand, of []string) string { return of[random.IntN(len(of))] }
