package httpgeneric

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

const defaultReply = "OK"

var refForm = regexp.MustCompile(`^[0-9a-f]{32}$`)

type receiptReader struct {
	layout
	status, code field
	// The keys of both maps are in lower case.
	statuses map[string]message.Status
	reasons  map[string]message.Reason
	reply    string
	// echoesRef says that an id may be the {{ref}} of a request.
	echoesRef bool
}

var receiptStatuses = []message.Status{message.Delivered, message.Undelivered, message.Expired, message.Unknown, message.Pending}

func newReceiptReader(cfg config.CustomReceipt) (*receiptReader, error) {
	switch {
	case cfg.ID == "":
		return nil, errors.New("receipt.id: is required")
	case cfg.Status == "":
		return nil, errors.New("receipt.status: is required")
	case !slices.Contains(slices.Collect(maps.Values(cfg.Statuses)), message.Delivered):
		return nil, errors.New("receipt.statuses: none of the provider's words maps to delivered")
	}
	fp := &fieldParser{section: "receipt", format: cfg.Format}
	r := &receiptReader{
		layout: newLayout(fp, cfg.Each, "id", cfg.ID),
		status: fp.parse("status", cfg.Status), code: fp.parse("code", cfg.Code), reply: cmp.Or(cfg.Reply, defaultReply),
	}
	var err error
	if r.statuses, err = foldKeys("receipt.statuses", cfg.Statuses, receiptStatuses); err != nil {
		return nil, err
	}
	if r.reasons, err = foldKeys("receipt.reasons", cfg.Reasons, message.Reasons()); err != nil {
		return nil, err
	}
	return r, fp.err()
}

// foldKeys checks a table's values and puts its keys in lower case.
func foldKeys[V ~string](key string, table map[string]V, allowed []V) (map[string]V, error) {
	folded := make(map[string]V, len(table))
	for _, word := range slices.Sorted(maps.Keys(table)) {
		value, lower := table[word], strings.ToLower(word)
		if !slices.Contains(allowed, value) {
			return nil, fmt.Errorf("%s.%s: want one of %v", key, word, allowed)
		}
		if other, ok := folded[lower]; ok && other != value {
			return nil, fmt.Errorf("%s.%s: is given twice; letter case does not count", key, word)
		}
		folded[lower] = value
	}
	return folded, nil
}

// read reports false for a record that lacks an id or a status.
func (r *receiptReader) read(in record, log *zap.Logger) (message.Receipt, bool) {
	id, code := r.key.in(in), r.code.in(in)
	word, status := r.statusOf(in)
	if id == "" || len(id) > maxValue || word == "" {
		return message.Receipt{}, false
	}
	if status == "" {
		log.Warn("a status is not in receipt.statuses, and counts as pending; a call is a subscriber's message only if it fits inbound_message",
			zap.String("status", clip(word)))
	}
	out := message.Receipt{ProviderID: id, Status: cmp.Or(status, message.Pending), Code: clip(cmp.Or(code, word))}
	if r.echoesRef && refForm.MatchString(id) {
		out.Ref = id
	}
	if out.Status == message.Delivered || out.Status == message.Pending {
		return out, true
	}
	usual := message.ReasonOther
	if out.Status == message.Expired {
		usual = message.ReasonExpired
	}
	out.Reason = cmp.Or(r.reasons[strings.ToLower(code)], r.reasons[strings.ToLower(word)], usual)
	out.Message = "the provider reports " + word
	return out, true
}

// statusOf returns the first of a receipt's words that is listed, or else the last,
// which has no status.
func (r *receiptReader) statusOf(in record) (word string, status message.Status) {
	for _, p := range r.status {
		word = cmp.Or(field{p}.in(in), word)
		if status = r.statuses[strings.ToLower(word)]; status != "" {
			break
		}
	}
	return word, status
}
