//go:build debian

package page_test

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/smsq-io/smsq/internal/harness/apptest"
)

// tab is a page in headless Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// newTab opens a tab that fails the test if a script does, or if the policy blocks something.
func newTab(t *testing.T) tab {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, chromedp.DefaultExecAllocatorOptions[:]...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b, console := tab{t, ctx}, chromedp.Console(ctx)
	b.do(chromedp.EmulateViewport(1280, 900))
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("at %s the page shows:\n%.3000s", b.eval("location.hash"), b.eval("document.body.innerText"))
		}
		b.eval(`console.log("end")`)
		for entry, err := range console {
			if err != nil || entry.Text == "end" {
				break
			}
			// Chromium also notes each refusal by the server, and those are tested for.
			if !strings.HasPrefix(entry.Text, "Failed to load resource") {
				t.Errorf("the console has: %s", entry.Text)
			}
		}
	})
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// eval runs a script, in which each %s is a value of args.
func (b tab) eval(script string, args ...string) string {
	b.t.Helper()
	for _, arg := range args {
		literal, _ := json.Marshal(arg)
		script = strings.Replace(script, "%s", strings.ReplaceAll(string(literal), "%", `\x25`), 1)
	}
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

func (b tab) until(what, script string, args ...string) {
	b.t.Helper()
	apptest.Eventually(b.t, what, func() bool { return b.eval(script, args...) == "true" })
}

// showing finds the visible elements of a selector that have a text.
const showing = `[...document.querySelectorAll(%s)].filter(e => e.checkVisibility() && e.textContent.includes(%s))`

// sees waits until an element is visible and shows each of the texts. It fails if the
// tests' markup has become an element.
func (b tab) sees(selector string, texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until(selector+" shows "+text, showing+".length > 0", selector, text)
	}
	if b.eval(`document.querySelector("b, main img, dialog img")`) != "null" {
		b.t.Fatal("a text has become markup")
	}
}

func (b tab) counts(selector string, n int) {
	b.t.Helper()
	b.until(fmt.Sprint(n, " of ", selector), showing+".length == %s", selector, "", fmt.Sprint(n))
}

// click presses the mouse on the first element that has a text, once nothing covers it.
func (b tab) click(selector, text string) {
	b.t.Helper()
	var x, y float64
	apptest.Eventually(b.t, selector+" can be clicked on "+text, func() bool {
		_, err := fmt.Sscanf(b.eval(showing+`.slice(0, 1).flatMap(e => {
			e.scrollIntoView({block: "nearest"});
			const r = e.getClientRects()[0], at = [r.x + r.width / 2, r.y + r.height / 2];
			return e.contains(document.elementFromPoint(...at)) ? at : [];
		})`, selector, text), "%g,%g", &x, &y)
		return err == nil
	})
	b.do(chromedp.MouseClickXY(x, y))
}

// enter types a text over what a field has, and presses Enter.
func (b tab) enter(selector, text string) {
	b.t.Helper()
	b.counts(selector, 1)
	b.eval(`document.querySelector(%s).value = ""`, selector)
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text+"\r"))
}

func (b tab) choose(selector, value string) {
	b.t.Helper()
	b.counts(selector, 1)
	b.eval(`document.querySelector(%s).value = %s`, selector, value)
}

// visit follows a link within the page, and waits for its view.
func (b tab) visit(link string) {
	b.t.Helper()
	b.eval(`(document.querySelector(".view")?.remove(), location.hash = %s)`, link)
	b.until(link+" has loaded", `!!document.querySelector(".view") && !document.body.innerText.includes("Loading")`)
}

// confirm answers the dialog with its last button, and waits for the report.
func (b tab) confirm(question, report string) {
	b.t.Helper()
	b.sees("dialog", question)
	b.click("dialog button:last-child", "")
	b.sees("#news", report)
	b.counts("dialog", 0)
}

// export downloads the view's CSV file, and returns its rows by column.
func (b tab) export() (rows []map[string]string) {
	b.t.Helper()
	dir, progress := b.t.TempDir(), chromedp.Events(b.ctx, browser.DownloadProgress)
	allow := browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllowAndName, DownloadPath: dir, EventsEnabled: new(true)}
	_, err := chromedp.Call(b.ctx, browser.SetDownloadBehavior, allow)
	check(b.t, err)
	b.click("a.export", "Export CSV")
	var file []byte
	for event, err := range progress {
		check(b.t, err)
		if event.State != browser.DownloadProgressStateInProgress {
			file, err = os.ReadFile(filepath.Join(dir, event.GUID))
			check(b.t, err)
			break
		}
	}
	records, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(file), "\uFEFF"))).ReadAll()
	check(b.t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, column := range records[0] {
			row[column] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
