package kannelconf

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/router"
)

// routed returns the providers that smsq's router may try first, and their backups.
func routed(cfg *config.Config, app, number string) (first, backups []string) {
	table := router.Table{Routes: cfg.Routes, Accounts: map[string]*router.Account{}}
	for name, p := range cfg.Providers {
		table.Accounts[name] = &router.Account{Config: p}
	}
	decision, _ := table.Route(message.Job{App: app, To: number})
	for i, name := range slices.Clone(decision.Providers) {
		if i == 0 || cfg.Routes[decision.Route].Weights[name] > 0 {
			first = append(first, name)
		} else {
			backups = append(backups, name)
		}
	}
	return slices.Sorted(slices.Values(first)), slices.Sorted(slices.Values(backups))
}

// kannelChoice decides as Kannel does, one message at a time. A link is its settings.
func kannelChoice(links map[string]map[string]string, hint, number string) (first, backups []string) {
	for id, link := range links {
		has := func(name string) bool { return link[name] != "" }
		hinted := func(name string) bool { return has(name) && slices.Contains(strings.Split(link[name], ";"), hint) }
		starts := func(name string) bool {
			return has(name) && slices.ContainsFunc(strings.Split(link[name], ";"), func(p string) bool { return strings.HasPrefix(number, p) })
		}
		switch {
		case has("allowed-smsc-id") && !hinted("allowed-smsc-id"), hinted("denied-smsc-id"):
		case has("allowed-prefix") && !has("denied-prefix") && !starts("allowed-prefix"):
		case starts("denied-prefix") && !starts("allowed-prefix"):
		case hinted("preferred-smsc-id"), starts("preferred-prefix"):
			first = append(first, id)
		default:
			backups = append(backups, id)
		}
	}
	if first == nil {
		first, backups = backups, nil
	}
	return slices.Sorted(slices.Values(first)), slices.Sorted(slices.Values(backups))
}

func TestRoutesMeanWhatTheRulesMeant(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 4))
	ids, starts := []string{"a", "b", "c", "x"}, []string{"+", "+4", "+44", "+447", "+4477", "+4478", "+49", "+7", "+7701"}
	some := func(of []string) string {
		return pick(random, of) + strings.Repeat(";"+pick(random, of), random.IntN(2))
	}
	for range 300 {
		groups, links := []string{user("plain")}, map[string]map[string]string{}
		for _, id := range ids[:1+random.IntN(3)] {
			links[id] = map[string]string{}
			var settings []string
			for _, verb := range []string{"allowed", "denied", "preferred"} {
				for _, rule := range [][2]string{{verb + "-smsc-id", some(ids)}, {verb + "-prefix", some(starts)}} {
					if random.IntN(3) == 0 {
						links[id][rule[0]], settings = rule[1], append(settings, rule[0]+"="+rule[1])
					}
				}
			}
			groups = append(groups, smpp(id, settings...))
		}
		hints := map[string]string{"plain": ""}
		for _, id := range ids {
			hints[id], groups = id, append(groups, user(id, pick(random, []string{"forced", "default"})+"-smsc="+id))
		}
		result, cfg := mustConvert(t, conf(groups...), Options{})
		for app, hint := range hints {
			for _, start := range starts {
				for _, number := range []string{start + "1000000", start + "9000000"} {
					if got, want := fmt.Sprint(routed(cfg, app, number)), fmt.Sprint(kannelChoice(links, hint, number)); got != want {
						t.Fatalf("%s to %s takes %s, want %s\n%s\n%s", app, number, got, want, conf(groups...), result.YAML)
					}
				}
			}
		}
	}
}

func TestTheWorkOfRoutingIsBounded(t *testing.T) {
	var groups, numbers []string
	for i := range 1000 {
		id := fmt.Sprint("l", i%100)
		numbers, groups = append(numbers, fmt.Sprint("+447", i)), append(groups, smpp(id), user(id, "forced-smsc="+id))
	}
	_, err := convertText(conf(append(groups, smpp("z", "denied-prefix="+strings.Join(numbers, ";")))...), Options{})
	if err == nil || !strings.Contains(err.Error(), "too many links") {
		t.Errorf("got %v", err)
	}
}
