package engine_test

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

var lease, keyX, keyY = []byte("lease"), []byte("x"), []byte("y")

// leaseReads is every way for a transaction to see the lease.
var leaseReads = map[string]func(*Txn) (seen bool){
	"Get": func(tx *Txn) bool {
		_, err := tx.Get(lease)
		return err == nil
	},
	"MultiGet": func(tx *Txn) bool {
		values, err := tx.MultiGet([][]byte{numbered(1), lease})
		return err == nil && values[1] != nil
	},
	"All": func(tx *Txn) (seen bool) {
		for e, err := range tx.All(Range{End: keyX}) {
			seen = seen || err == nil && string(e.Key) == string(lease)
		}
		return seen
	},
	"Backward, left early": func(tx *Txn) bool {
		for e, err := range tx.Backward(Range{End: keyX}) {
			if err == nil && string(e.Key) == string(lease) {
				return true
			}
		}
		return false
	},
	"a seek, left open": func(tx *Txn) bool {
		it, err := tx.NewIter(Range{})
		return err == nil && it.SeekGE(lease) && string(it.Key()) == string(lease)
	},
}

// leased returns a store with a lease for one second, among keys that never expire.
func leased(t *testing.T, now func() time.Time, flushed bool) *DB {
	d := openStore(t, t.TempDir(), &Options{Now: now})
	fill(t, d, 600)
	testenv.Check(t, errors.Join(d.PutTTL(lease, []byte("held"), time.Second), d.Put([]byte("more"), nil)))
	if flushed {
		testenv.Check(t, d.Flush())
	}
	return d
}

func TestATransactionConflictsOnceAKeyThatItSawHasExpired(t *testing.T) {
	for name, sees := range leaseReads {
		for variant := range 4 {
			flushed, clockReturns := variant%2 == 1, variant/2 == 1
			var clock testClock
			d := leased(t, clock.now, flushed)
			err := d.Update(func(first *Txn) error {
				if !sees(first) {
					t.Fatalf("%s does not see the lease", name)
				}
				clock.nanos.Add(int64(time.Second))
				testenv.Check(t, d.Update(func(second *Txn) error {
					if _, err := second.Get(keyX); sees(second) || !errors.Is(err, ErrNotFound) {
						t.Fatalf("%s sees the lease after its time, or x: %v", name, err)
					}
					return second.Put(keyY, nil)
				}))
				if clockReturns {
					clock.nanos.Store(0)
				}
				return first.Put(keyX, nil)
			})
			if !errors.Is(err, ErrConflict) {
				t.Errorf("%s, flushed %v, clock returns %v: both commit, and the first gives %v", name, flushed, clockReturns, err)
			}
		}
	}
}

func TestAnExpiryThatATransactionDidNotMeetIsNoConflict(t *testing.T) {
	for _, flushed := range []bool{false, true} {
		var clock testClock
		d := leased(t, clock.now, flushed)
		for name, sees := range leaseReads {
			if err := d.Update(func(tx *Txn) error {
				sees(tx)
				clock.nanos.Add(1)
				return tx.Put(keyX, nil)
			}); err != nil {
				t.Errorf("%s, before the expiry: %v", name, err)
			}
		}
		testenv.Check(t, d.Update(func(tx *Txn) error {
			// It stops just short of the lease, and reads a write of its own that expires.
			for e, err := range tx.All(Range{}) {
				testenv.Check(t, err)
				if string(e.Key) == string(numbered(599)) {
					break
				}
			}
			testenv.Check(t, tx.PutTTL(keyY, nil, time.Second))
			if own := contents(t, prefixOf{tx, keyY}); len(own) != 1 {
				t.Errorf("it reads its own write as %q", own)
			}
			clock.nanos.Add(int64(time.Hour))
			return tx.Put(keyX, nil)
		}))
	}
}

// prefixOf is a view of the keys with a prefix.
type prefixOf struct {
	tx     *Txn
	prefix []byte
}

func (p prefixOf) NewIter(Range) (*Iter, error) { return p.tx.NewIter(Prefix(p.prefix)) }

// The clock passes the expiry right after a commit has looked at it, and before its write shows.
func TestNoViewHasAnExpiryWithoutTheCommitThatCameBeforeIt(t *testing.T) {
	views := map[string]func(d *DB) (hasLease, hasX bool){
		"two Gets": func(d *DB) (bool, bool) {
			_, leaseErr := d.Get(lease)
			_, xErr := d.Get(keyX)
			return leaseErr == nil, xErr == nil
		},
		"MultiGet": func(d *DB) (bool, bool) {
			values, _ := d.MultiGet([][]byte{lease, keyX})
			return values[0] != nil, values[1] != nil
		},
		"a scan": func(d *DB) (bool, bool) {
			all, _ := readAll(d)
			return all["lease"] != "", all["x"] != ""
		},
		"a snapshot": func(d *DB) (bool, bool) {
			s, _ := d.NewSnapshot()
			defer func() { _ = s.Close() }()
			all, _ := readAll(s)
			return all["lease"] != "", all["x"] != ""
		},
	}
	for name, view := range views {
		var (
			clock testClock
			d     *DB
		)
		armed, seen := make(chan struct{}, 1), make(chan string, 1)
		now := func() time.Time {
			before := clock.now()
			select {
			case <-armed:
				clock.nanos.Add(int64(time.Second))
				go func() { seen <- fmt.Sprint(view(d)) }()
				for i := 0; i < 20_000 && len(seen) == 0; i++ {
					runtime.Gosched() // the reader has its chance to run ahead of the commit
				}
			default:
			}
			return before
		}
		var err error
		d, err = openWith(t.TempDir(), &Options{Now: now}, func(h *engine.Host) { h.Tick = time.Hour })
		testenv.Check(t, err)
		testenv.Check(t, d.PutTTL(lease, []byte("held"), time.Second))
		testenv.Check(t, d.Update(func(tx *Txn) error {
			_, err := tx.Get(lease)
			armed <- struct{}{}
			return errors.Join(err, tx.Put(keyX, []byte("x")))
		}))
		if got := <-seen; got != "false true" {
			t.Errorf("%s has the lease and x as %s", name, got)
		}
		testenv.Check(t, d.Close())
	}
}

func TestAKeyThatIsRenewedInTimeIsNeverMissing(t *testing.T) {
	for name, read := range map[string]func(*DB) []byte{
		"Get": func(d *DB) []byte {
			value, _ := d.Get(lease)
			return value
		},
		"AppendGet over its key": func(d *DB) []byte {
			key := append(make([]byte, 0, 64), lease...)
			value, _ := d.AppendGet(key[:0], key)
			return value
		},
		"MultiGet": func(d *DB) []byte {
			values, _ := d.MultiGet([][]byte{lease})
			return values[0]
		},
		"a scan": func(d *DB) []byte { return []byte(contents(t, d)["lease"]) },
		"a transaction": func(d *DB) (value []byte) {
			testenv.Check(t, d.Update(func(tx *Txn) error {
				value, _ = tx.Get(lease)
				return nil
			}))
			return value
		},
	} {
		var (
			clock testClock
			d     *DB
			err   error
		)
		armed := make(chan struct{}, 1)
		now := func() time.Time {
			select {
			case <-armed: // the reader is about to look at the clock
				testenv.Check(t, d.PutTTL(lease, []byte("renewed"), time.Hour))
				clock.nanos.Add(int64(time.Second))
			default:
			}
			return clock.now()
		}
		d, err = openWith(t.TempDir(), &Options{Now: now}, func(h *engine.Host) { h.Tick = time.Hour })
		testenv.Check(t, err)
		testenv.Check(t, d.PutTTL(lease, []byte("held"), time.Second))
		armed <- struct{}{}
		if value := read(d); string(value) != "renewed" {
			t.Errorf("%s gives %q", name, value)
		}
		testenv.Check(t, d.Close())
	}
}

// Each renewal goes to a new memtable. There are more readers than processors, so they are
// stopped at any point of a Get, and go on some renewals later.
func TestAKeyThatIsRenewedIntoANewMemtableIsNeverMissing(t *testing.T) {
	const ttl = 3 * time.Second
	var clock testClock
	d := openStore(t, t.TempDir(), &Options{Now: clock.now, MemtableSize: 64 << 10})
	testenv.Check(t, d.PutTTL(lease, []byte("held"), ttl))

	var (
		readers sync.WaitGroup
		done    atomic.Bool
	)
	defer readers.Wait()
	defer done.Store(true)
	for range runtime.GOMAXPROCS(0) + 1 {
		readers.Go(func() {
			room := make([]byte, 0, 64)
			for !done.Load() {
				if _, err := d.AppendGet(room, lease); err != nil {
					t.Errorf("a key that was always renewed in time gives %v", err)
					return
				}
			}
		})
	}
	for range testenv.Scale(30, 300, 5000) {
		testenv.Check(t, d.Flush())
		testenv.Check(t, d.PutTTL(lease, []byte("renewed"), ttl))
		clock.nanos.Add(int64(ttl * 2 / 3))
	}
}
