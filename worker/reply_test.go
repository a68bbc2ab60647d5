package worker

import (
	"testing"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/router"
)

func TestAReplyComesFromAHandset(t *testing.T) {
	w := &Worker{opts: Options{Chooser: &router.Chooser{Table: func() *router.Table { return &router.Table{Region: "RU"} }}}}
	// As a national number, it would be a landline.
	if got, _ := w.subscriber(message.Inbound{From: "84912345678"}); got != "+84912345678" {
		t.Errorf("got %s", got)
	}
}
