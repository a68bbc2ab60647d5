package vendorhttp

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/providers"
)

func TestSplit(t *testing.T) {
	// Of a batch's messages, x spoils it, and p and d meet a pause and a doubt once they are alone.
	actions := map[rune]providers.Action{'x': providers.Fail, 'p': providers.Pause, 'd': providers.InDoubt}
	for _, c := range []struct {
		batch string
		left  time.Duration
		want  string
	}{
		{"abxcex", time.Hour, "a b fail c e fail"},
		{"apxb", time.Hour, "a pause pause pause"},
		{"adxb", time.Hour, "a in_doubt wait wait"},
		{"ax", -time.Second, "wait wait"},
	} {
		taken := map[string]int{}
		conn := &conn{client: new(Client), send: func(_ context.Context, batch []providers.Submit) (results []providers.Result) {
			for _, s := range batch {
				if action := actions[rune(s.Text[0])]; action != "" {
					if len(batch) > 1 {
						action = providers.Fail
					}
					return Spoilt(len(batch), &providers.Error{Rule: providers.Rule{Action: action}})
				}
			}
			for _, s := range batch {
				taken[s.Text]++
				results = append(results, providers.Result{ID: s.Text})
			}
			return results
		}}
		var batch []providers.Submit
		for _, text := range c.batch {
			batch = append(batch, providers.Submit{Message: providers.Message{Text: string(text)}})
		}
		var got []string
		for i, r := range conn.request(t.Context(), batch, time.Now().Add(c.left)) {
			if n := taken[batch[i].Text]; n > 1 || (n == 1) != (r.Err == nil) {
				t.Errorf("%s: message %d was taken %d times", c.batch, i, n)
			}
			if r.Err != nil {
				r.ID = string(r.Err.Action)
			}
			got = append(got, r.ID)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.batch, got, c.want)
		}
	}
}
