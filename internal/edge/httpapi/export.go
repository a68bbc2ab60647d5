package httpapi

import (
	"io"
	"net/http"
	"time"

	"github.com/smsq-io/smsq/internal/edge/listing"
	"github.com/smsq-io/smsq/message"
)

// exportStall is how long an export waits for its reader to take the next rows.
const exportStall = time.Minute

func (h handler) exportMessages(w http.ResponseWriter, r *http.Request) {
	var q message.Query
	if sms, ok := h.accept(w, r, messageFilters(&q)); ok {
		export(w, "messages.csv", func(out io.Writer) (int, error) {
			return listing.WriteMessages(out, sms.Messages(r.Context(), q))
		})
	}
}

func (h handler) exportInbound(w http.ResponseWriter, r *http.Request) {
	var q message.InboundQuery
	if sms, ok := h.accept(w, r, inboundFilters(&q)); ok {
		export(w, "inbound.csv", func(out io.Writer) (int, error) {
			return listing.WriteInbound(out, sms.InboundMessages(r.Context(), q))
		})
	}
}

// export streams a file. If that fails halfway it breaks the connection, so that a
// browser or curl reports a failed download.
func export(w http.ResponseWriter, name string, write func(io.Writer) (rows int, err error)) {
	file := &download{w: w, control: http.NewResponseController(w), name: name}
	_ = file.control.SetWriteDeadline(time.Time{}) // the server's is for a whole answer
	_, err := write(file)
	_ = file.control.SetWriteDeadline(time.Now().Add(exportStall))
	switch {
	case err == nil:
	case !file.begun:
		refuse(w, problemOf(err))
	default:
		panic(http.ErrAbortHandler)
	}
}

// download sends its headers with the first bytes, and gives each write its own deadline.
type download struct {
	w       http.ResponseWriter
	control *http.ResponseController
	name    string
	begun   bool
}

func (d *download) Write(data []byte) (int, error) {
	if !d.begun {
		d.begun = true
		header := d.w.Header()
		header.Set("Content-Type", "text/csv; charset=utf-8")
		header.Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
	}
	_ = d.control.SetWriteDeadline(time.Now().Add(exportStall))
	n, err := d.w.Write(data)
	if err == nil {
		err = d.control.Flush()
	}
	_ = d.control.SetWriteDeadline(time.Time{})
	return n, err
}
