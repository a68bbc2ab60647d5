package esme

import "sync"

// The values of Shape.Form. It is empty for a text that goes whole in short_message.
const (
	formUDH     = "udh"
	formSAR     = "sar"
	formPayload = "payload"
)

// concat is the way in which long texts go now. Where an SMSC refuses one way, it
// changes between UDH and the way by TLV.
type concat struct {
	byTLV string // formSAR or formPayload

	mu      sync.Mutex
	current string
	// The ways refused since a long text was last accepted.
	udhRefused, tlvRefused bool
}

func newConcat(form string) *concat {
	if form == formSAR {
		return &concat{current: form, byTLV: formSAR}
	}
	return &concat{current: form, byTLV: formPayload}
}

func (c *concat) form() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.current
}

// refused turns away from form, and reports whether the other way is worth a try.
// A whole window of refusals of one form makes one change.
func (c *concat) refused(form string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch form {
	case "":
		return false
	case formUDH:
		c.current, c.udhRefused = c.byTLV, true
	default:
		c.current, c.tlvRefused = formUDH, true
	}
	return !c.udhRefused || !c.tlvRefused
}

func (c *concat) accepted(form string) {
	if form == "" {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.udhRefused, c.tlvRefused = false, false
}
