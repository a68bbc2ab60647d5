package natsapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/cancels"
	"github.com/smsq-io/smsq/internal/state/history"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// Log is what the endpoints for past messages and for campaigns work with.
type Log struct {
	Store   *store.Store
	History *history.Index
	Cancels *cancels.List
	// Region returns the default_region in force.
	Region func() string
}

// HandleLog serves the endpoints messages, inbound, and campaign.list, show and cancel.
func (s *Service) HandleLog(l Log) error {
	return errors.Join(
		handleStrictly(s, "messages", l.messages),
		handleStrictly(s, "inbound", l.inbound),
		handleStrictly(s, "campaign.list", l.campaigns),
		handleStrictly(s, "campaign.show", l.campaign),
		handleStrictly(s, "campaign.cancel", l.cancelCampaign),
	)
}

// handleStrictly is Handle for a request in which a misspelt field would widen the answer.
func handleStrictly[Request, Reply any](s *Service, endpoint string, handle func(context.Context, Request) (Reply, error)) error {
	return Handle(s, endpoint, func(ctx context.Context, data json.RawMessage) (reply Reply, _ error) {
		var req Request
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&req); err != nil && len(data) > 0 {
			return reply, invalid("unreadable request: %.200s", strings.TrimPrefix(err.Error(), "json: "))
		}
		return handle(ctx, req)
	})
}

var (
	errNoLog  = errors.New("the log and campaigns begin once no replica of the first release is left")
	errCursor = invalid("%v", history.ErrCursor)
)

func invalid(format string, args ...any) error {
	return &Error{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

func (l Log) messages(ctx context.Context, q message.Query) (page message.Page, err error) {
	if q.Limit, err = pageSize(q.Limit); err != nil {
		return page, err
	}
	if q.To != "" {
		if q.To, err = phone.Normalize(q.To, l.Region()); err != nil {
			return page, invalid("to %v", err)
		}
	}
	if err := cmp.Or(checkStatus(q.Status), checkSpan(q.Since, q.Until)); err != nil {
		return page, err
	}
	if !l.Store.Current() {
		return page, errNoLog
	}
	page, err = l.History.Search(ctx, q, l.Store.ListRoom())
	if errors.Is(err, history.ErrCursor) {
		return page, errCursor
	}
	if page.Messages == nil {
		page.Messages = []message.Event{}
	}
	return page, err
}

func pageSize(limit int) (int, error) {
	if limit < 0 || limit > message.MaxPageSize {
		return 0, invalid("limit must be 1 to %d", message.MaxPageSize)
	}
	return cmp.Or(limit, message.DefaultPageSize), nil
}

func checkStatus(status message.Status) error {
	if status == "" || slices.Contains(message.Statuses(), status) {
		return nil
	}
	var names []string
	for _, s := range message.Statuses() {
		names = append(names, string(s))
	}
	return invalid("status %.32q is none of %s", status, strings.Join(names, ", "))
}

func checkSpan(since, until time.Time) error {
	if !until.IsZero() && until.Before(since) {
		return invalid("until is before since")
	}
	return nil
}

// listedSize returns what an item adds to a list in an answer.
func listedSize[T message.Inbound | message.Campaign](item T) int {
	data, _ := json.Marshal(item) // it was read from JSON, or counted
	return len(data) + len(",")
}
