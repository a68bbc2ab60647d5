package apps_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/smsq-io/smsq/internal/edge/apps"
)

// The addresses are only names here: nothing connects to them. The clock is synctest's.
const guesser = "192.0.2.1"

// login returns how long a login as shop took. It must succeed only with shop's secret.
func login(t *testing.T, s *apps.Set, from, secret string) time.Duration {
	t.Helper()
	start := time.Now()
	a, err := s.Login(t.Context(), from, "shop", secret)
	if right := secret == "shop-secret"; right && (err != nil || a.Name != "shop") || !right && (a != nil || !errors.Is(err, apps.ErrLogin)) {
		t.Errorf("%s: got %v, %v", secret, a, err)
	}
	return time.Since(start)
}

// flood starts n guesses at once. What it returns waits for their times, shortest first.
func flood(t *testing.T, s *apps.Set, n int, host func(int) string) func() []time.Duration {
	took := make([]time.Duration, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { took[i] = login(t, s, host(i)+":1000", fmt.Sprint("guess", i)) })
	}
	synctest.Wait()
	return func() []time.Duration {
		wg.Wait()
		slices.Sort(took)
		return took
	}
}

func oneHost(int) string { return guesser }

// waits reports whether the right secret has to wait, and hangs up if so.
func waits(t *testing.T, s *apps.Set, from string) bool {
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err := s.Login(ctx, from, "shop", "shop-secret")
	return err != nil
}

// allWait takes several addresses, as one may collide with the guesser's by chance.
func allWait(t *testing.T, s *apps.Set, addresses ...string) bool {
	return !slices.ContainsFunc(addresses, func(from string) bool { return !waits(t, s, from) })
}

func TestLoginNeedsBothTheNameAndItsSecret(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, logs := newSet(t)
		for _, try := range [][2]string{{"shop", "news-secret"}, {"shop", ""}, {"", "shop-secret"}, {"", "operator-token"}, {"shop-secret", "shop"}} {
			if a, err := s.Login(t.Context(), guesser+":1", try[0], try[1]); a != nil || !errors.Is(err, apps.ErrLogin) {
				t.Errorf("%q: got %v, %v", try, a, err)
			}
		}
		if said := fmt.Sprint(logs.All()); logs.Len() != 5 || strings.Contains(said, "-secret") || strings.Contains(said, "-token") {
			t.Errorf("the log has %s", said)
		}
	})
}

func TestGuessesInARowGoAtOneASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSet(t)
		var total time.Duration
		for i := range 100 {
			total += login(t, s, fmt.Sprint(guesser, ":", 1000+i), fmt.Sprint("guess", i))
			if i%10 == 0 { // a secret of its own does not clear a guesser's debt
				total += login(t, s, fmt.Sprint(guesser, ":", 1000+i), "shop-secret")
			}
		}
		if total < 95*time.Second {
			t.Errorf("100 guesses took %v", total)
		}
	})
}

func TestGuessesAtOnceAreSlowedAndLockNobodyOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSet(t)
		open := []string{guesser + ":7", guesser + ":8", guesser + ":9"}
		if slices.ContainsFunc(open, func(from string) bool { return waits(t, s, from) }) {
			t.Error("a login waits before any has failed")
		}
		guesses := flood(t, s, 200, oneHost)
		if allWait(t, s, open...) {
			t.Error("connections that had logged in wait")
		}
		if allWait(t, s, "192.0.2.2:1", "192.0.2.3:1", "192.0.2.4:1") {
			t.Error("other hosts wait")
		}
		if took := login(t, s, guesser+":10", "shop-secret"); took > 5*time.Second {
			t.Errorf("a new connection waited %v", took)
		}
		if took := guesses(); took[0] == 0 || took[10] != 5*time.Second || took[199] != 5*time.Second {
			t.Errorf("the guesses took %v", took)
		}
	})
}

func TestAGuesserLearnsNothingByHangingUpEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSet(t)
		defer flood(t, s, 20, oneHost)()
		for _, secret := range []string{"shop-secret", "shop-secret", "wrong", "wrong"} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second/2)
			if _, err := s.Login(ctx, guesser+":2", "shop", secret); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%s: got %v", secret, err)
			}
			cancel()
		}
		if took := login(t, s, guesser+":3", "shop-secret"); took == 0 || took > 5*time.Second {
			t.Errorf("the right secret took %v", took)
		}
	})
}

func TestAWithdrawnSecretThatIsRepeatedSlowsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSet(t)
		var wg sync.WaitGroup
		defer wg.Wait()
		for i := range 100 {
			wg.Go(func() {
				if login(t, s, fmt.Sprint(guesser, ":", 1000+i), "withdrawn") == 0 {
					t.Error("a failure took no time")
				}
			})
		}
		synctest.Wait()
		if waits(t, s, guesser+":2") {
			t.Error("the right secret waits")
		}
	})
}

func TestAnIPv6NetworkIsOneHost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSet(t)
		defer flood(t, s, 20, func(i int) string { return fmt.Sprintf("[2001:db8::%x]", i) })()
		if !waits(t, s, "[2001:db8::ffff]:2") {
			t.Error("a new address starts without debt")
		}
	})
}

func TestASecretThatIsWithdrawnDuringTheWaitIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSet(t)
		defer flood(t, s, 20, oneHost)()
		none := parse(t, "")
		time.AfterFunc(time.Second, func() { s.Reload(none) })
		if a, err := s.Bearer(t.Context(), guesser+":2", "shop-secret"); !errors.Is(err, apps.ErrLogin) {
			t.Errorf("got %v, %v", a, err)
		}
	})
}
