// Package monitoring holds the alert rules, the dashboard and their manual page
// against what a running replica reports.
package monitoring

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscentresim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

type rule struct {
	Alert, Expr string
	Annotations struct{ Summary string }
}

func rules(t *testing.T) (all []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	if err := yaml.Unmarshal(read(t, "alerts.yaml"), &file); err != nil {
		t.Fatal(err)
	}
	for _, g := range file.Groups {
		all = append(all, g.Rules...)
	}
	return all
}

// query is an expression with the text that shows its result's labels.
type query struct{ expr, caption string }

func panelQueries(t *testing.T) (all []query) {
	var dashboard struct {
		Panels []struct {
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	if err := json.Unmarshal(read(t, "dashboard.json"), &dashboard); err != nil {
		t.Fatal(err)
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			all = append(all, query{target.Expr, target.LegendFormat})
		}
	}
	return all
}

// scrapeBusyReplica returns the metrics of a replica that has had a use for each.
func scrapeBusyReplica(t *testing.T) (text string) {
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	centre := httptest.NewServer(smscentresim.New(smscentresim.Options{Login: "u", Password: "p"}))
	t.Cleanup(centre.Close)
	r := apptest.Run(t, apptest.Config(t, `
providers:
  acme: %s
  ua: {type: smscentre, url: %q, login: u, password: p, from: Acme}
limits: [{per: number, max: 5, in: 10m}]
routes: [{providers: [acme]}]`, smsc.YAML("rate: 100, prices: {KZ: 0.014}"), centre.URL), app.Options{InTime: 100 * time.Millisecond})
	for _, to := range []string{"+77015550101", "+77019990003"} { // delivered, and throttled
		if _, err := r.Client.Send(t.Context(), message.Job{To: to, Text: "Hi"}); err != nil {
			t.Fatal(err)
		}
	}
	apptest.Eventually(t, "every metric has a series", func() bool {
		resp, err := http.Get(r.HTTPURL() + "/metrics")
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, _ := io.ReadAll(resp.Body)
		text = string(body)
		late := []string{"smsq_pauses_total{", "smsq_receipts_total{", "smsq_receipt_duration_seconds_bucket{", "smsq_balance{", "smsq_status_held{", "smsq_delivery_ratio{"}
		return !slices.ContainsFunc(late, func(series string) bool { return !strings.Contains(text, series) })
	})
	return text
}

var (
	seriesLine = regexp.MustCompile(`(?m)^(\w+)(?:\{(.*)\})? `)
	family     = regexp.MustCompile(`(?m)^# TYPE (smsq_\w+)`)
	selector   = regexp.MustCompile(`\b((?:smsq|process|go)_\w+|up)\b(?:\{([^}]*)\})?`)
	matcher    = regexp.MustCompile(`(\w+)(?:=|!=|=~|!~)"`)
	grouping   = regexp.MustCompile(`by \(([^)]*)\)`)
	shownLabel = regexp.MustCompile(`\{\{(\w+)\}\}|\$labels\.(\w+)`)
	word       = regexp.MustCompile(`\w+`)
)

// labelsOf returns the label names of each series, with those that Prometheus adds.
func labelsOf(scrape string) map[string][]string {
	labels := map[string][]string{"up": {"job", "instance"}}
	for _, m := range seriesLine.FindAllStringSubmatch(scrape, -1) {
		labels[m[1]] = append(matched(m[2]), "job", "instance")
	}
	return labels
}

func matched(matchers string) (names []string) {
	for _, m := range matcher.FindAllStringSubmatch(matchers, -1) {
		names = append(names, m[1])
	}
	return names
}

func TestQueriesAndDocsMatchTheMetrics(t *testing.T) {
	t.Parallel()
	scrape := scrapeBusyReplica(t)
	labels := labelsOf(scrape)
	if labels["process_cpu_seconds_total"] == nil {
		t.Skip("this system has no process metrics")
	}
	manual := string(read(t, "../../docs/monitoring.md"))
	_, poolSection, _ := strings.Cut(manual, "### The pool")
	poolSection, _, _ = strings.Cut(poolSection, "\n## ")

	queries := panelQueries(t)
	for _, r := range rules(t) {
		queries = append(queries, query{r.Expr, r.Annotations.Summary})
		if !strings.Contains(manual, "`"+r.Alert+"`") {
			t.Errorf("the manual lacks %s", r.Alert)
		}
	}
	for _, q := range queries {
		checkQuery(t, q, labels, func(metric string) bool { return strings.Contains(poolSection, "| `"+metric+"`") })
	}

	for _, m := range family.FindAllStringSubmatch(scrape, -1) {
		if !strings.Contains(manual, "| `"+m[1]+"`") {
			t.Errorf("the manual lacks %s", m[1])
		}
	}
}

func checkQuery(t *testing.T, q query, labels map[string][]string, poolWide func(metric string) bool) {
	var shared []string // the labels that each metric in the query must have
	for _, m := range grouping.FindAllStringSubmatch(q.expr, -1) {
		shared = append(shared, word.FindAllString(m[1], -1)...)
	}
	for _, m := range shownLabel.FindAllStringSubmatch(q.caption, -1) {
		shared = append(shared, m[1]+m[2])
	}
	selectors := selector.FindAllStringSubmatch(q.expr, -1)
	if len(selectors) == 0 {
		t.Errorf("%s\nnames no metric", q.expr)
	}
	for _, m := range selectors {
		metric := m[1]
		if labels[metric] == nil {
			t.Errorf("%s\nuses %s, which a replica does not report", q.expr, metric)
			continue
		}
		for _, label := range append(matched(m[2]), shared...) {
			if !slices.Contains(labels[metric], label) {
				t.Errorf("%s\nuses the label %s, which %s lacks", q.expr, label, metric)
			}
		}
		underMax := regexp.MustCompile(`max(?: by \([^)]*\) )?\(` + metric + `\b`)
		if poolWide(metric) && len(underMax.FindAllString(q.expr, -1)) != strings.Count(q.expr, metric) {
			t.Errorf("%s\nmust take the max of %s, which every replica reports", q.expr, metric)
		}
	}
}
