package router

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// plainSender carries any text, and has none of the optional abilities.
type plainSender struct{ providers.Sender }

func (plainSender) Prepare(providers.Message) (providers.Shape, error) {
	return providers.Shape{Parts: 1, Submits: 1}, nil
}

type flashSender struct {
	plainSender
	can bool
}

func (f flashSender) CanFlash() bool { return f.can }

func TestFlashPassesOverProvidersThatCannot(t *testing.T) {
	table := &Table{Accounts: map[string]*Account{
		"plain": {Config: config.Provider{Name: "plain"}, Sender: plainSender{}},
		"off":   {Sender: flashSender{}},
		"on":    {Sender: flashSender{can: true}},
	}}
	choose := func(flash bool, candidates ...string) (Choice, *message.Error) {
		return table.Choose(message.Job{Flash: flash}, time.Time{}, candidates, func(string) bool { return true })
	}
	for flash, want := range map[bool]string{false: "plain", true: "on"} {
		if choice, refusal := choose(flash, "plain", "off", "on"); choice.Provider != want {
			t.Errorf("flash %t: got %q, %v; want %s", flash, choice.Provider, refusal, want)
		}
	}
	want := message.Error{Reason: message.ReasonNoRoute, Field: "flash", Message: "provider plain cannot send flash messages"}
	if _, refusal := choose(true, "plain", "off"); refusal == nil || *refusal != want {
		t.Errorf("got %v, want %v", refusal, &want)
	}
}
