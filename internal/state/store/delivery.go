package store

import (
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

// Delivery is a message from a feed. A word about it that is lost on the way only
// makes it come again, so its methods report no errors.
type Delivery struct {
	Subject string
	Header  nats.Header
	Data    []byte
	// Pulled is when it reached this replica.
	Pulled time.Time

	msg *nats.Msg
	nc  *nats.Conn
	// bundle is set if it is one of several tickets in a record.
	bundle *bundle
}

var ack, inProgress = []byte("+ACK"), []byte("+WPI")

// Ack says that the message's work is stored.
func (d *Delivery) Ack() {
	if d.bundle != nil {
		d.bundle.settle(false, 0)
		return
	}
	_ = d.nc.Publish(d.msg.Reply, ack)
}

// Again has the message come again after a delay, to any replica.
func (d *Delivery) Again(delay time.Duration) {
	if d.bundle != nil {
		d.bundle.settle(true, delay)
		return
	}
	_ = d.nc.Publish(d.msg.Reply, fmt.Appendf(nil, `-NAK {"delay":%d}`, delay))
}

// Keep starts the message's AckWait again.
func (d *Delivery) Keep() { _ = d.nc.Publish(d.msg.Reply, inProgress) }

// Settle is Ack, or Again in a second if err says that the work is not stored.
func (d *Delivery) Settle(err error) {
	if err != nil {
		d.Again(time.Second)
	} else {
		d.Ack()
	}
}

// Origin returns where and when the message entered its stream.
func (d *Delivery) Origin() (seq uint64, at time.Time, err error) {
	meta, err := d.msg.Metadata()
	if err != nil {
		return 0, time.Time{}, err
	}
	return meta.Sequence.Stream, meta.Timestamp, nil
}

// Repeated reports whether the message has come before, to any replica. A server that
// was killed may have forgotten that.
func (d *Delivery) Repeated() bool {
	meta, err := d.msg.Metadata()
	return err == nil && meta.NumDelivered > 1
}
