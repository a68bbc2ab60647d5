package httpgeneric

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// storesAtOnce bounds the receipts of one call that are being stored.
const storesAtOnce = 16

// Hook implements [providers.Hooker].
func (p *Provider) Hook(inbox providers.Inbox) http.Handler {
	if p.receipts == nil {
		return http.NotFoundHandler()
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		receipts, err := p.readReceipts(r)
		if err != nil {
			status := http.StatusBadRequest
			if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
				status = http.StatusRequestEntityTooLarge
			}
			p.log.Warn("refused a call to the receipt hook", zap.Error(err))
			http.Error(w, err.Error(), status)
			return
		}
		stores, ctx := errgroup.WithContext(r.Context())
		stores.SetLimit(storesAtOnce)
		for _, receipt := range receipts {
			stores.Go(func() error { return inbox.Receipt(ctx, receipt) })
		}
		if err := stores.Wait(); err != nil {
			p.log.Warn("could not store a receipt", zap.Error(err))
			http.Error(w, "not stored; try again", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprint(w, p.receipts.reply)
	})
}

// readReceipts returns the receipts of a call. One unreadable report does not
// spoil the others: the provider could only repeat it.
func (p *Provider) readReceipts(r *http.Request) ([]message.Receipt, error) {
	reports, err := p.receipts.reports(r)
	if err != nil {
		return nil, err
	}
	total := len(reports)
	reports = slices.DeleteFunc(reports, func(r report) bool { return r.id == "" || len(r.id) > maxValue || r.status == "" })
	if len(reports) == 0 {
		return nil, errors.New("found no receipt with both receipt.id and receipt.status")
	}
	if skipped := total - len(reports); skipped > 0 {
		p.log.Warn("skipped receipts without an id or a status", zap.Int("count", skipped))
	}
	var receipts []message.Receipt
	for _, report := range reports {
		receipt, listed := p.receipts.translate(report)
		if !listed {
			p.log.Warn("a status is not in receipt.statuses, and counts as pending", zap.String("status", clip(report.status)))
		}
		receipts = append(receipts, receipt)
	}
	return receipts, nil
}

// report is one receipt in the provider's words.
type report struct{ id, status, code string }

type receiptReader struct {
	reports func(*http.Request) ([]report, error)
	// The keys of both maps are in lower case.
	statuses map[string]message.Status
	reasons  map[string]message.Reason
	reply    string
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
	r := &receiptReader{reply: cmp.Or(cfg.Reply, "OK")}
	var err error
	if r.statuses, err = foldKeys("receipt.statuses", cfg.Statuses, receiptStatuses); err != nil {
		return nil, err
	}
	if r.reasons, err = foldKeys("receipt.reasons", cfg.Reasons, message.Reasons()); err != nil {
		return nil, err
	}
	switch parse, structured := parsers[cfg.Format]; {
	case structured:
		r.reports, err = documentReports(cfg, parse)
	case cfg.Format != "query" && cfg.Format != "form":
		err = errors.New("receipt.format: want query, form, json or xml")
	case cfg.Each != "":
		err = errors.New("receipt.each: is for json and xml; in a query or a form, several receipts repeat their parameters")
	default:
		r.reports = parameterReports(cfg)
	}
	return r, err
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

func (r *receiptReader) translate(in report) (out message.Receipt, listed bool) {
	status, listed := r.statuses[strings.ToLower(in.status)]
	out = message.Receipt{ProviderID: in.id, Status: cmp.Or(status, message.Pending), Code: clip(cmp.Or(in.code, in.status))}
	if out.Status == message.Delivered || out.Status == message.Pending {
		return out, listed
	}
	usual := message.ReasonOther
	if out.Status == message.Expired {
		usual = message.ReasonExpired
	}
	out.Reason = cmp.Or(r.reasons[strings.ToLower(in.code)], r.reasons[strings.ToLower(in.status)], usual)
	out.Message = "the provider reports " + in.status
	return out, listed
}
