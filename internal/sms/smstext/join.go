package smstext

import (
	"strings"

	"github.com/smsq-io/smsq/message"
)

// Piece is the user data of one part of a text.
type Piece struct {
	Encoding message.Encoding `json:"encoding"`
	Data     []byte           `json:"data"`
}

// Join decodes neighbours of one encoding together, since a character may span them. A zero
// Piece stands for a part that is missing.
func Join(pieces ...Piece) string {
	var text strings.Builder
	var run []byte
	for i, p := range pieces {
		run = append(run, p.Data...)
		if i+1 == len(pieces) || pieces[i+1].Encoding != p.Encoding {
			text.WriteString(Decode(run, p.Encoding))
			run = run[:0]
		}
	}
	return text.String()
}
