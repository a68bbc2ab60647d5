package kannel

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/edge/webhook"
)

// reloading refuses a notice whose app is just being added or removed.
var reloading = &webhook.Refusal{Why: "the app has no such URL", Absent: true}

// forApp has deliver called with an app's settings of the moment.
func (f *Front) forApp(name string, deliver func(context.Context, *apps.App, webhook.Notice) *webhook.Refusal) func(context.Context, webhook.Notice) *webhook.Refusal {
	return func(ctx context.Context, n webhook.Notice) *webhook.Refusal {
		if a := f.Apps.Get(name); a != nil {
			return deliver(ctx, a, n)
		}
		return reloading
	}
}

var malformed = &webhook.Refusal{Why: "the URL is malformed", Permanent: true}

// allows reports whether a URL lies under one of an app's callbacks.
func allows(callbacks []string, address string) bool {
	u, err := url.Parse(address)
	if err != nil || climbs(u.Path) {
		return false
	}
	path := segments(u)
	return slices.ContainsFunc(callbacks, func(callback string) bool {
		c, err := url.Parse(callback)
		if err != nil || c.Scheme != u.Scheme || !strings.EqualFold(c.Hostname(), u.Hostname()) || portOf(c) != portOf(u) {
			return false
		}
		start := segments(c)
		return len(start) <= len(path) && slices.Equal(start, path[:len(start)])
	})
}

func portOf(u *url.URL) string {
	switch {
	case u.Port() != "":
		return u.Port()
	case u.Scheme == "https":
		return "443"
	}
	return "80"
}

// segments splits a path before it decodes it, so an encoded slash parts nothing.
func segments(u *url.URL) []string {
	all := strings.Split(strings.TrimSuffix(u.EscapedPath(), "/"), "/")
	for i := range all {
		all[i] = unescape(all[i], false)
	}
	return all
}

// climbs reports whether some server might read a decoded path as leading upwards. Some
// decode it once more, take a backslash for a slash, or drop what follows a semicolon.
func climbs(path string) bool {
	for segment := range strings.FieldsFuncSeq(unescape(path, false), func(r rune) bool { return r == '/' || r == '\\' }) {
		if name, _, _ := strings.Cut(segment, ";"); strings.HasPrefix(name, "..") && strings.Trim(name, ". \t\x00") == "" {
			return true
		}
	}
	return false
}

// hasCodeInHost reports whether the server of a URL would depend on an escape code.
func hasCodeInHost(template string) bool {
	_, host, _ := strings.Cut(template, "://")
	if end := strings.IndexAny(host, "/?#"); end >= 0 {
		host = host[:end]
	}
	return strings.Contains(host[strings.LastIndexByte(host, '@')+1:], "%")
}
