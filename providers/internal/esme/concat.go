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
	// shortRefused says that a long text may not go whole in short_message.
	shortRefused bool
}

func newConcat(form string) *concat {
	if form == formSAR {
		return &concat{current: form, byTLV: formSAR}
	}
	return &concat{current: form, byTLV: formPayload}
}

// form returns the way for a long text, which short_message may have room for.
func (c *concat) form(fitsShort bool) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == formPayload && fitsShort && !c.shortRefused {
		return ""
	}
	return c.current
}

// refused turns away from a long text's form, and reports whether another way is worth a try.
// A whole window of refusals of one form makes one change.
func (c *concat) refused(form string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch form {
	case "":
		if c.shortRefused = true; !c.udhRefused {
			c.current = formUDH
		}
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
