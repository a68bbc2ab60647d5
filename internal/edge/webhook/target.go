package webhook

import (
	"context"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

// Target is where one kind of news is delivered.
type Target struct {
	// Front is the protocol, such as "smpp". With App and Kind it names the target's place.
	Front string
	// App is the app whose news the target gets. Without one it gets everyone's.
	App  string
	Kind store.News
	// Wants, if set, picks news by its JSON. It is asked of each event in turn, so it must be quick.
	Wants func(data []byte) bool
	// Deliver returns nil once the receiver has the notice. Many calls run at once, and
	// their ctx ends after 15 s. A notice may come twice, and out of order.
	Deliver func(ctx context.Context, n Notice) *Refusal
	// Present, if set, waits until this replica can deliver or ctx ends. It returns a
	// context that ends with ctx, or when the replica no longer can.
	Present func(ctx context.Context) context.Context
	// Alone has one replica at a time deliver, so that Deliver can keep a job's events in order.
	Alone bool
}

// Notice is an event, an inbound message or a payment.
type Notice struct {
	// Subject and Data are what a NATS subscriber gets.
	Subject string
	Data    []byte
	// Stored is when it was stored, by the pool's clock.
	Stored time.Time
	// Late says that it has been handed out before, comes from the log, or is older than
	// this replica's turn. So news that followed it may have been delivered already.
	Late bool
}

// Refusal says why a notice was not delivered. Unless it says otherwise, the notice comes again.
type Refusal struct {
	// Why is logged, so it holds no secret, URL or text.
	Why string
	// Unavailable is set if the cause lies with the receiver, whatever is delivered.
	Unavailable bool
	// RetryAfter is the least wait that the receiver asked for.
	RetryAfter time.Duration
	// Absent says that this replica has lost the receiver. The notice goes to whichever has it next.
	Absent bool
	// Permanent says that no retry can help. The notice is abandoned.
	Permanent bool
}
