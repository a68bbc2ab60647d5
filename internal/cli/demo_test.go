package cli

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
)

func TestDemoAndTheCommandsThatItSuggests(t *testing.T) {
	t.Parallel()
	out := keepRunning(t, "demo", "--keep").await(t, "Ctrl-C")
	for _, want := range []string{
		"3 parts of ucs2", "retrying → sending → submitted → delivered", "→ undelivered", "rejected",
		"(rapporto,", "(kcell,", "(smscentre,", "(keepsms,", "sms.inbound.smpp", "paid 50 UAH", "ended as they should",
		"and delivered 0 in time",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in the output", want)
		}
	}
	if strings.Contains(out, "\x1b") {
		t.Error("colours, though the output is no terminal")
	}

	word, ran := regexp.MustCompile(`"[^"]*"|'[^']*'|\S+`), ""
	_, suggestions, _ := strings.Cut(out, "Try these")
	for line := range strings.Lines(strings.ReplaceAll(suggestions, invocation(), "smsq")) {
		args := word.FindAllString(line, -1)
		for i := range args {
			args[i] = strings.Trim(args[i], `"'`)
		}
		switch {
		case strings.HasPrefix(line, "  smsq "):
			ran += shell{t: t}.expect(exitOK, "", args[1:]...)
		case strings.HasPrefix(line, "  curl "):
			curl(t, args[1], args[2:])
		}
	}
	for _, want := range []string{"hello-1  delivered", "no_credit (0x45)", "takes route 3"} {
		if !strings.Contains(ran, want) {
			t.Errorf("no %q in\n%s", want, ran)
		}
	}
}

// curl knows the options -d and --json.
func curl(t *testing.T, url string, options []string) {
	get := func() (*http.Response, error) { return http.Get(url) }
	if len(options) > 0 {
		kind := map[string]string{"-d": "application/x-www-form-urlencoded", "--json": "application/json"}[options[0]]
		get = func() (*http.Response, error) { return http.Post(url, kind, strings.NewReader(options[1])) }
	}
	resp, err := get()
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		t.Errorf("curl %s %q: %s", url, options, resp.Status)
	}
}

func TestShellWord(t *testing.T) {
	for word, want := range map[string]string{"./smsq": "./smsq", "my tools/smsq": "'my tools/smsq'", "it's": `'it'\''s'`} {
		if got := shellWord(word); got != want {
			t.Errorf("%s: got %s", word, got)
		}
	}
}
