//go:build debian

package monitoring

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func promtool(t *testing.T, stdin string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "promtool", args...)
	cmd.Stdin = strings.NewReader(stdin)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", strings.Join(args, " "), err, out)
	}
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	t.Parallel()
	promtool(t, "", "check", "rules", "--lint-fatal", "alerts.yaml")
	promtool(t, "", "test", "rules", "alerts_test.yaml", "alerts_storage_test.yaml")
	tests := string(read(t, "alerts_test.yaml")) + string(read(t, "alerts_storage_test.yaml"))
	for _, r := range rules(t) {
		if !strings.Contains(tests, "alertname: "+r.Alert+"\n") {
			t.Errorf("no test makes %s fire", r.Alert)
		}
	}
}

func TestDashboardQueriesParse(t *testing.T) {
	t.Parallel()
	file := "groups:\n- name: dashboard\n  rules:\n"
	for i, q := range panelQueries(t) {
		file += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, strings.ReplaceAll(q.expr, "$__rate_interval", "1m"))
	}
	path := filepath.Join(t.TempDir(), "rules.yaml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	promtool(t, "", "check", "rules", path)
}

func TestMetricsFollowTheConventions(t *testing.T) {
	t.Parallel()
	var ours string
	for line := range strings.Lines(scrapeBusyReplica(t)) {
		if strings.Contains(line, "smsq_") {
			ours += line
		}
	}
	promtool(t, ours, "check", "metrics")
}
