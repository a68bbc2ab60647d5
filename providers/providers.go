// Package providers defines what smsq needs of an SMS provider. Each vendor is
// a package below this one, which knows its wire format and its error table and
// nothing of queues, retries or replicas.
//
// A provider that sends implements [Sender]. The other interfaces are optional,
// and smsq uses those that it finds.
package providers

import (
	"context"
	"net/http"
	"time"

	"github.com/smsq-io/smsq/message"
)

// Sender submits messages.
type Sender interface {
	// Prepare works out how m would travel, without any I/O. It returns a
	// *message.Error for a message that this provider cannot carry.
	Prepare(m Message) (Shape, error)
	// Connect opens the connection of one slot; ctx bounds only the opening.
	// What the provider pushes over the connection goes to inbox.
	Connect(ctx context.Context, inbox Inbox) (Conn, error)
}

// Conn is one connection to a provider.
type Conn interface {
	// Send makes one request and returns one result per submit, in order, within
	// the provider's response timeout. It never resends what the provider may have
	// taken, but may take a minute more to try a refused batch in smaller ones. Up to a
	// window of calls run at once. It gets several submits only if the Sender is a Batcher.
	Send(ctx context.Context, batch []Submit) []Result
	// Done is closed once the connection is of no more use; Err then says why.
	Done() <-chan struct{}
	Err() error
	// Close says goodbye for as long as ctx allows, and then hangs up.
	Close(ctx context.Context)
}

// Pipeliner is a Conn that keeps the order of its submits without waiting for their
// answers, so that the parts of a text leave as 1, 2, 3.
type Pipeliner interface {
	// Start is Send for one submit, but returns once the submit has its place in
	// line. The caller calls wait once.
	Start(ctx context.Context, s Submit) (wait func() Result)
}

// MultiHost is a Sender whose slots may connect to different hosts.
type MultiHost interface {
	// ConnectSlot is Connect for one of the account's slots, counted from 0 over
	// all replicas.
	ConnectSlot(ctx context.Context, slot int, inbox Inbox) (Conn, error)
}

// Message is a job as a provider sees it.
type Message struct {
	// ID is the job's. Two apps may use the same one, and a provider may drop what it takes
	// for a repeat, so that of an app's job starts with App and a colon.
	ID   string
	App  string // may be empty
	To   string // E.164, with the plus
	From string // may be empty
	Text string

	Priority message.Priority
	Tag      string
	Deadline time.Time // when delivery is of no more use

	// Flash asks for message class 0, which a handset shows at once and does not
	// store. Only a [Flasher] gets such a message.
	Flash bool
	// TLVs are the job's own, for SMPP. It is nil for a job without any.
	TLVs *message.TLVs
}

// Shape is how a message travels through one provider.
type Shape struct {
	Encoding message.Encoding `json:"encoding"`
	// Parts is the number of SMS that the text needs.
	Parts int `json:"parts"`
	// Submits is Parts where smsq submits each part, and 1 where the provider
	// splits the text.
	Submits int `json:"submits"`
	// Form is the adapter's note to itself. It stays as it is once a part has
	// been accepted, so that the other parts go the same way.
	Form string `json:"form,omitempty"`

	// MaxParts is the provider's own limit, or 0 where it states none.
	MaxParts int `json:"-"`
	// Group is equal for messages that can share a request.
	Group string `json:"-"`
}

// Submit is what the provider accepts or refuses as one: a part of a message,
// or all of it.
type Submit struct {
	Message
	Shape Shape
	// Index counts a message's submits from 0.
	Index int
	// Concat is the concatenation reference, the same for all parts and attempts.
	Concat uint16
	// Ref is 32 hex digits that are unique to this job, for providers that take an
	// id of the client's. It changes only when a job in doubt is sent once more.
	Ref string
}

// Result is the provider's answer to one submit. Err is nil if it accepted.
type Result struct {
	// ID is the provider's id, as it came. Receipts name the submit by ID or Alias.
	ID    string `json:"id,omitempty"`
	Alias string `json:"alias,omitempty"`
	// More has the ids of the further parts, each after a newline, where the provider
	// splits a text and reports on each part. ID is then that of the first.
	More string `json:"more,omitempty"`
	// Batch names the request, where a Poller can ask about all of it at once.
	Batch string `json:"batch,omitempty"`
	Err   *Error `json:"err,omitempty"`
}

// Inbox takes what a provider tells us unasked. Its methods return nil once the
// content is stored; only then may the provider be told that it arrived.
type Inbox interface {
	Receipt(ctx context.Context, r message.Receipt) error
	// Inbound drops a repeat of in.ID, and makes up an ID if it is empty. It sets
	// in.Provider. Leave in.At zero unless the provider dates the message.
	Inbound(ctx context.Context, in message.Inbound) error
	Fragment(ctx context.Context, f Fragment) error
}

// Fragment is one part of a long inbound message. It stays undecoded until the
// parts are joined, because handsets split in the middle of characters.
type Fragment struct {
	// ID is the provider's id of this part, if it gives one. It then decides what is a repeat.
	ID string `json:"id,omitempty"`

	From     string           `json:"from"`
	To       string           `json:"to"`
	Concat   uint16           `json:"concat"`
	Number   int              `json:"number"` // from 1
	Total    int              `json:"total"`
	Encoding message.Encoding `json:"encoding"`
	Data     []byte           `json:"data"`
	// Cut says that the end of Data is missing.
	Cut bool `json:"cut,omitempty"`
}

// Batcher is a Sender that takes several messages of one Shape.Group in a
// request. Its shapes have one submit.
type Batcher interface {
	BatchSize() int
}

// Flasher is a Sender that may be able to send flash messages. Such a job passes
// over any other Sender. If it is a Batcher too, its Shape.Group must keep flash
// messages apart wherever a request has one class for all.
type Flasher interface {
	// CanFlash reports whether this account honours Message.Flash.
	CanFlash() bool
}

// Finder can tell whether an unanswered submit arrived. One that it does not find is
// sent to it again under the same Ref, so the provider must drop a repeated Ref.
type Finder interface {
	// Find looks a submit up by its Ref.
	Find(ctx context.Context, ref string) (r Result, found bool, err error)
}

// Echoer is a Sender whose receipts may carry Submit.Ref, as their Ref or their
// ProviderID. Such a receipt shows that an unanswered submit arrived.
type Echoer interface {
	EchoesRef() bool
}

// Poller is asked for receipts. One replica at a time polls a provider.
type Poller interface {
	// Poll asks about open submits: those of one Result.Batch, or a single one
	// that had no batch. A receipt's ProviderID is the submit's ID or Alias.
	Poll(ctx context.Context, open []Result) ([]message.Receipt, error)
}

// Fetcher is asked for inbound messages. One replica at a time fetches.
type Fetcher interface {
	// Fetch returns the messages since cursor, which is empty at first. Repeats
	// do no harm. smsq keeps next once it has stored the messages.
	Fetch(ctx context.Context, cursor string) (msgs []message.Inbound, next string, err error)
}

// Hooker receives the provider's HTTP callbacks. smsq checks the hook token and
// bounds the body before the handler runs.
type Hooker interface {
	Hook(inbox Inbox) http.Handler
}

// Checker logs in without sending anything.
type Checker interface {
	Check(ctx context.Context) (Account, error)
}

// Account is what a provider tells about the customer. Any of it may be missing.
type Account struct {
	Senders []string
	// Balance is the number of SMS left.
	Balance *int64
	// Note says what the check could not establish.
	Note string
}
