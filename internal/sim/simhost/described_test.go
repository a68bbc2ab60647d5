package simhost_test

import (
	"net"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/simhost"
	"github.com/smsq-io/smsq/internal/sim/vendorsim"
	"github.com/smsq-io/smsq/message"
)

func TestDescribedVendorsThroughAReplica(t *testing.T) {
	t.Parallel()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	host := must(simhost.Start(simhost.Options{PublicURL: "http://" + listener.Addr().String(), Described: true}))
	t.Cleanup(host.Close)
	r := rig{apptest.Run(t, apptest.Config(t, "%s", host.Config()), app.Options{Listener: listener}), t, host}

	ctx, long := apptest.Context(t), strings.Repeat("жук и ", 25)
	feed := must(r.Client.Inbound(ctx, ""))
	for _, vendor := range vendorsim.Names() {
		if e := must(r.Client.SendAndWait(ctx, message.Job{To: "+12025550123", Text: long, Provider: vendor})); e.Status != message.Delivered {
			t.Errorf("%s: %s, %v", vendor, e.Status, e.Error)
		}
		r.script(vendor+"/inbound", "from=12025550123&text="+strings.ReplaceAll(long, " ", "+"))
		if in := must(feed.Next(ctx)); in.Provider != vendor || in.From != "+12025550123" || in.To != "2320" || in.Text != long {
			t.Errorf("%s: %+v", vendor, in)
		}
	}
}
