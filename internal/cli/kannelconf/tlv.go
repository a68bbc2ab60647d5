package kannelconf

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/message"
)

// constantTLVs gives a provider the groups smpp-tlv that Kannel added to each of its submits.
func (c *converter) constantTLVs(p *provider) {
	all := message.TLVs{}
	var keys entries
	for _, g := range c.all("smpp-tlv") {
		if g.peek("const") == nil || !slices.Contains(g.peek("smsc-id").items(), p.first().id) {
			continue
		}
		n, _ := integer(g.peek("tag"))
		tag := fmt.Sprintf("0x%04X", n)
		value, ok := constantOf(g)
		if !ok {
			c.leaveOut(g, Notice, "its const does not fit its type and length")
			continue
		}
		if err := all.Add(tag, value); err != nil {
			c.leaveOut(g, Notice, "with it, the tlvs of %s %v", p.name, err)
			continue
		}
		for _, name := range []string{"group", "name", "tag", "type", "length", "const", "smsc-id"} {
			g.take(name)
		}
		if strings.EqualFold(g.peek("type").text(), "integer") || !isPrintable(value) {
			keys.add(strconv.Quote(tag), fmt.Sprintf(`{hex: "%x"}`, value))
		} else {
			keys.add(strconv.Quote(tag), scalar(value))
		}
	}
	if keys != nil {
		p.keys.add("tlvs", keys.flow())
	}
}

// constantOf returns the octets that Kannel sent.
func constantOf(g *group) (string, bool) {
	value := g.peek("const").text()
	length, _ := integer(g.peek("length"))
	switch strings.ToLower(g.peek("type").text()) {
	case "octetstring":
		return value, len(value) <= length
	case "nulterminated":
		return value + "\x00", len(value) <= length
	case "integer":
		if n, err := strconv.ParseUint(value, 10, 64); err == nil && 1 <= length && length <= 8 {
			return string(binary.BigEndian.AppendUint64(nil, n)[8-length:]), true
		}
	}
	return "", false
}
