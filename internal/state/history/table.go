package history

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/bits-and-blooms/bloom/v3"
	"github.com/cockroachdb/pebble/v2"

	"github.com/smsq-io/smsq/internal/job"
)

// tableVersion is that of the keys below. A table of another version is built anew.
const tableVersion = 2

// The first bytes of the keys.
const (
	jobKey      = 'j' // generation, id, batch → when the job ended in that batch, if it did
	filterKey   = 'f' // generation → its filter, once it is full
	positionKey = 'p' // → position
)

// Keys are random, so each write lands all over a table and is copied ever more often
// as that grows. A generation bounds this: it takes so many ids, and is then never
// written again. Its filter, in memory, answers for nearly every id that it lacks.
const (
	generationIDs = 1_000_000
	filterBits    = 16 * generationIDs
	filterHashes  = 6
)

// position says how far a table has got.
type position struct {
	Version int
	// Through is the last batch in the table, and Stored when the log stored that.
	Through uint64
	Stored  time.Time
	// Generations are oldest first. The last one is being filled.
	Generations []generation
}

type generation struct {
	Number  uint32
	IDs     int
	Through uint64
	filter  *bloom.BloomFilter
}

// digest stands for an id. A table thus holds nothing about any subscriber.
type digest [16]byte

func digestOf(k job.Key) digest {
	sum := sha256.Sum256(append(appendSized(make([]byte, 0, 256), []byte(k.App)), k.ID...))
	return digest(sum[:])
}

// table is an open pebble database. One goroutine writes it.
type table struct {
	db *pebble.DB

	// mu guards the position, with the filters in it, and closed.
	mu sync.RWMutex
	position
	closed bool
}

// openTable opens the table in a directory, or an empty one. broken is called at
// any fault in the background.
func openTable(dir string, broken func(error)) (*table, error) {
	opts := &pebble.Options{
		// What a crash takes is read from the log again.
		DisableWAL: true, FormatMajorVersion: pebble.FormatNewest,
		MemTableSize: 8 << 20, CacheSize: 24 << 20, LBaseMaxBytes: 256 << 20, L0CompactionThreshold: 8, L0StopWritesThreshold: 64,
		Logger: pebbleLog{broken},
		EventListener: &pebble.EventListener{
			BackgroundError: broken,
			DataCorruption:  func(info pebble.DataCorruptionInfo) { broken(info.Details) },
		},
	}
	opts.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	db, err := pebble.Open(dir, opts)
	if err != nil {
		return nil, err
	}
	t := &table{db: db}
	if err := t.load(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return t, nil
}

// pebbleLog keeps pebble from ending the process over a table that can be built anew.
type pebbleLog struct{ broken func(error) }

func (pebbleLog) Infof(string, ...any)  {}
func (pebbleLog) Errorf(string, ...any) {}

func (l pebbleLog) Fatalf(format string, args ...any) {
	l.broken(fmt.Errorf(format, args...))
	select {} // it must not return
}

func (t *table) get(key []byte, use func([]byte) error) error {
	value, closer, err := t.db.Get(key)
	if err != nil {
		return err
	}
	return errors.Join(use(value), closer.Close())
}

func (t *table) load() error {
	switch err := t.get([]byte{positionKey}, func(value []byte) error { return json.Unmarshal(value, &t.position) }); {
	case errors.Is(err, pebble.ErrNotFound):
		t.position = position{Version: tableVersion, Generations: []generation{{}}}
	case err != nil:
		return err
	case t.Version != tableVersion || len(t.Generations) == 0:
		return fmt.Errorf("it has version %d", t.Version)
	}
	for i := range t.Generations {
		g := &t.Generations[i]
		g.filter = bloom.New(filterBits, filterHashes)
		if i < len(t.Generations)-1 {
			if err := t.get(g.key(filterKey), g.filter.UnmarshalBinary); err != nil {
				return err
			}
			continue
		}
		prefix := g.key(jobKey)
		if err := t.scan(prefix, func(key, _ []byte) { g.filter.Add(key[len(prefix):][:len(digest{})]) }); err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) key(kind byte) []byte {
	return binary.BigEndian.AppendUint32(append(make([]byte, 0, 32), kind), g.Number)
}

// scan calls f for each key that starts with a prefix, in order.
func (t *table) scan(prefix []byte, f func(key, value []byte)) error {
	it, err := t.db.NewIter(&pebble.IterOptions{LowerBound: prefix, UpperBound: after(prefix)})
	if err != nil {
		return err
	}
	for ok := it.First(); ok; ok = it.Next() {
		f(it.Key(), it.Value())
	}
	return it.Close()
}

// after returns a key that follows all which start with a prefix.
func after(prefix []byte) []byte {
	return append(slices.Clip(prefix), bytes.Repeat([]byte{0xFF}, 32)...)
}

// add enters the batch that the log stored at a sequence and a time, by each job's last
// event in it.
func (t *table) add(seq uint64, stored time.Time, jobs []Outline) error {
	type row struct {
		id    digest
		ended int64
	}
	rows := make([]row, len(jobs))
	for i := range jobs {
		if rows[i].id = digestOf(jobs[i].Key()); jobs[i].Final() {
			rows[i].ended = cmp.Or(jobs[i].at, stored.UnixMilli())
		}
	}
	// pebble finds each key's place from that of the one before.
	slices.SortFunc(rows, func(a, b row) int { return bytes.Compare(a.id[:], b.id[:]) })
	next := t.position
	next.Through, next.Stored, next.Generations = seq, stored, slices.Clone(t.Generations)
	g := &next.Generations[len(next.Generations)-1]
	g.Through = seq

	b := t.db.NewBatch()
	defer b.Close()
	prefix, value := g.key(jobKey), make([]byte, 0, binary.MaxVarintLen64)
	t.mu.Lock()
	for i := range rows {
		r := &rows[i]
		if !g.filter.TestOrAdd(r.id[:]) {
			g.IDs++
		}
		// A batch without an index takes any key.
		_ = b.Set(binary.BigEndian.AppendUint64(append(prefix, r.id[:]...), seq), binary.AppendVarint(value, r.ended), nil)
	}
	t.mu.Unlock()
	if g.IDs >= generationIDs {
		filter, err := g.filter.MarshalBinary()
		if err != nil {
			return err
		}
		_ = b.Set(g.key(filterKey), filter, nil)
		next.Generations = append(next.Generations, generation{Number: g.Number + 1, filter: bloom.New(filterBits, filterHashes)})
	}
	return t.commit(b, next)
}

// follow drops the generations of which the log has nothing left, since it begins at
// the sequence first.
func (t *table) follow(first uint64) error {
	next := t.position
	b := t.db.NewBatch()
	defer b.Close()
	for len(next.Generations) > 1 && next.Generations[0].Through < first {
		g := &next.Generations[0]
		_ = b.DeleteRange(g.key(jobKey), after(g.key(jobKey)), nil)
		_ = b.Delete(g.key(filterKey), nil)
		next.Generations = next.Generations[1:]
	}
	if next.Through+1 < first {
		next.Through, next.Stored = first-1, time.Time{}
	}
	if b.Empty() && next.Through == t.Through {
		return nil
	}
	next.Generations = slices.Clone(next.Generations) // so that dropped filters are freed
	return t.commit(b, next)
}

func (t *table) commit(b *pebble.Batch, next position) error {
	encoded, _ := json.Marshal(next)
	_ = b.Set([]byte{positionKey}, encoded, nil)
	if err := b.Commit(pebble.NoSync); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.position = next
	return nil
}

// appearance is a batch that has events of a job.
type appearance struct {
	batch uint64
	// ended is in Unix milliseconds, and 0 if the job's last event there is not final.
	ended int64
}

// find returns a job's appearances, oldest first. It returns ErrBehind unless the
// table has the batches up to need.
func (t *table) find(k job.Key, need uint64) (found []appearance, err error) {
	d := digestOf(k)
	t.mu.RLock()
	defer t.mu.RUnlock()
	if t.closed || t.Through < need {
		return nil, ErrBehind
	}
	for i := range t.Generations {
		if g := &t.Generations[i]; g.filter.Test(d[:]) {
			err = errors.Join(err, t.scan(append(g.key(jobKey), d[:]...), func(key, value []byte) {
				ended, _ := binary.Varint(value)
				found = append(found, appearance{binary.BigEndian.Uint64(key[len(key)-8:]), ended})
			}))
		}
	}
	return found, err
}

func (t *table) through() uint64 {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.Through
}

// close waits for the reads under way. keep says that the table is to be opened again.
func (t *table) close(keep bool) error {
	t.mu.Lock()
	t.closed = true
	t.mu.Unlock()
	var err error
	if keep {
		err = t.db.Flush()
	}
	return errors.Join(err, t.db.Close())
}
