package keeper

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"time"

	"github.com/smsq-io/smsq/internal/delivery"
	"github.com/smsq-io/smsq/internal/state/store"
)

const (
	// Rates that have changed are stored every saveEvery. They serve a replica that starts
	// within savedLife, which is as long as any job counts.
	saveEvery = 3 * time.Second
	savedLife = time.Hour
	// mostSaved bounds their bytes, since the leases share their stream.
	mostSaved = 256 << 10

	ratesKey = "latest"
)

// savedRates are the delivery rates as they are stored for the replicas that start.
type savedRates struct {
	Rates delivery.Rates `json:"rates"`
	At    time.Time      `json:"at"`
}

func ratesTable(s *store.Store) store.Table[savedRates] {
	return store.PoolTable[savedRates](s, "rates")
}

// saveRates stores the rates that were last told, if that is due.
func (t *term) saveRates(ctx context.Context) error {
	rates, now := t.ledger.deliveries.latest, t.Store.Now()
	if !t.RoutesByRates() || rates == nil || now.Sub(t.saved.At) < saveEvery || reflect.DeepEqual(rates, t.saved.Rates) {
		return nil
	}
	table, saved := ratesTable(t.Store), savedRates{rates, now}
	if data, _ := json.Marshal(saved); int64(len(data)) > min(mostSaved, table.Capacity()/8) {
		saved.Rates = rates.Overall()
	}
	t.saved.At = now
	if _, err := table.Modify(ctx, ratesKey, func(savedRates) savedRates { return saved }); err != nil {
		return fmt.Errorf("store the delivery rates: %w", err)
	}
	t.saved.Rates = rates
	return nil
}

// RecallRates takes the stored rates as if they had just been told, unless some have been.
func (l *Listener) RecallRates(ctx context.Context) error {
	e, err := ratesTable(l.Store).Get(ctx, ratesKey)
	if err == nil && l.Store.Now().Sub(e.Value.At) < savedLife {
		l.rates.CompareAndSwap(nil, &heardRates{e.Value.Rates, time.Now()})
	}
	return err
}
