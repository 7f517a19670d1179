package engine_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func putAll(t testing.TB, w putter, keys string) {
	t.Helper()
	for _, key := range strings.Fields(keys) {
		testenv.Check(t, w.Put([]byte(key), []byte("1")))
	}
}

func between(start, end string) Range { return Range{Start: []byte(start), End: []byte(end)} }

// readingTxns read a store that holds b, d, f and h. Each has the keys whose change conflicts with it.
var readingTxns = map[string]struct {
	read        func(*Txn) error
	conflicting string
}{
	"nothing": {func(*Txn) error { return nil }, ""},
	"a key":   {func(t *Txn) error { _, err := t.Get([]byte("d")); return err }, "d"},
	"absent keys": {func(t *Txn) error {
		_, err := t.MultiGet([][]byte{[]byte("c"), []byte("i")})
		return err
	}, "ci"},
	"a range":        {walkIn(between("c", "g"), (*Iter).Next, 9), "cdef"},
	"an empty range": {walkIn(between("e", "f"), (*Iter).Next, 9), "e"},
	"the first two":  {walkIn(Range{}, (*Iter).Next, 2), "abcd"},
	"the last one":   {walkIn(Range{}, (*Iter).Prev, 1), "hi"},
	"one seek":       {walkIn(Range{}, func(it *Iter) bool { return it.SeekGE([]byte("e")) }, 1), "ef"},
	"two seeks":      {walkIn(Range{}, func(it *Iter) bool { return it.SeekLT([]byte("d")) && it.SeekGE([]byte("h")) }, 1), "bch"},
}

// walkIn leaves its iterator open, as a careless caller would.
func walkIn(r Range, move func(*Iter) bool, moves int) func(*Txn) error {
	return func(t *Txn) error {
		it, err := t.NewIter(r)
		for left := moves; err == nil && left > 0 && move(it); left-- {
		}
		return err
	}
}

func TestATransactionConflictsWithWritesToWhatItReadAndNoOthers(t *testing.T) {
	changes := []func(d *DB, key []byte) error{
		func(d *DB, key []byte) error { return d.Put(key, nil) },
		func(d *DB, key []byte) error { return d.Delete(key) },
		func(d *DB, key []byte) error { return d.DeleteRange(Range{Start: key, End: entry.Successor(key)}) },
		func(d *DB, key []byte) error {
			l, err := d.NewLoader(nil)
			return errors.Join(err, l.Put(key, nil), l.Commit(t.Context()))
		},
	}
	settlings := []func(*DB) error{func(*DB) error { return nil }, (*DB).Flush, func(d *DB) error { return d.Compact(t.Context(), Range{}) }}
	d, err := openSim(simfs.New(1), &Options{MemtableSize: 16 << 10})
	testenv.Check(t, err)
	defer func() { testenv.Check(t, d.Close()) }()
	other := keyspace(t, d, "other")
	for name, txn := range readingTxns {
		for n := 0; n < 9*len(changes)*len(settlings); n += testenv.Stride(5) {
			key, change, settling := []byte{'a' + byte(n%9)}, changes[n/9%len(changes)], settlings[n/9/len(changes)]
			testenv.Check(t, errors.Join(d.DeleteRange(between("a", "z")), other.Delete([]byte("out"))))
			putAll(t, d, "b d f h")
			err := d.Update(func(tx *Txn) error {
				return errors.Join(txn.read(tx), change(d, key), other.Put(key, nil), settling(d), tx.In(other).Put([]byte("out"), nil))
			})
			_, absent := other.Get([]byte("out"))
			if want := strings.Contains(txn.conflicting, string(key)); errors.Is(err, ErrConflict) != want || (err == nil) == want || (absent != nil) != want {
				t.Errorf("reading %s, case %d on %s: got %v, and its write reads as %v", name, n, key, err, absent)
			}
		}
	}
}

func TestOfTwoTransactionsThatSumAPrefixAndInsertIntoTheOthersOneConflicts(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	putAll(t, d, "a1 a2 b1")
	sumInto := func(tx *Txn, from, to string) error {
		sum := 0
		for e, err := range tx.All(Prefix([]byte(from))) {
			n, _ := strconv.Atoi(string(e.Value))
			if sum += n; err != nil {
				return err
			}
		}
		return tx.Put([]byte(to+"sum"), []byte(strconv.Itoa(sum)))
	}
	wantError(t, d.Update(func(outer *Txn) error {
		testenv.Check(t, d.Update(func(inner *Txn) error { return sumInto(inner, "b", "a") }))
		return sumInto(outer, "a", "b")
	}), ErrConflict)
	if got := contents(t, d); len(got) != 4 || got["asum"] != "1" {
		t.Errorf("the store holds %v", got)
	}
}

func TestBoundsHoldForATransactionsOwnWrites(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	putAll(t, d, "a d z")
	testenv.Check(t, d.Update(func(tx *Txn) error {
		putAll(t, tx, "b c e f")
		var forwards, backwards string
		for e, err := range tx.All(between("c", "f")) {
			testenv.Check(t, errors.Join(err, tx.Put(append([]byte{e.Key[0]}, '+'), nil)))
			forwards += string(e.Key)
		}
		for e, err := range tx.Backward(between("c", "f")) {
			testenv.Check(t, err)
			backwards += string(e.Key)
		}
		if forwards != "cde" || backwards != "e+ed+dc+c" {
			t.Errorf("read %s forwards and then %s backwards", forwards, backwards)
		}
		return nil
	}))
}

func TestAnErrorOrAPanicInATransactionLeavesNothingBehind(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	for _, panics := range []bool{false, true} {
		var (
			kept *Txn
			it   *Iter
		)
		func() {
			defer func() {
				if (recover() != nil) != panics {
					t.Error("the panic was not passed on")
				}
			}()
			wantError(t, d.Update(func(tx *Txn) (err error) {
				testenv.Check(t, tx.Put([]byte("k"), make([]byte, 2<<20)))
				if it, err = tx.NewIter(Range{}); err != nil || !it.First() {
					t.Fatal(err)
				}
				if kept = tx; panics {
					panic("on purpose")
				}
				return errInjected
			}), errInjected)
		}()
		_, err := kept.Get(nil)
		wantError(t, err, ErrClosed)
		wantError(t, kept.Put(nil, nil), ErrClosed)
		if wantError(t, it.Err(), ErrClosed); it.Valid() || it.First() || len(contents(t, d)) != 0 || d.Stats().Snapshots != 0 {
			t.Errorf("something is left: %+v", d.Stats())
		}
	}
}

const bankAccounts, openingBalance = 12, 100

// bank keeps its accounts in two keyspaces. One that is emptied is deleted.
type bank [2]*Keyspace

func (b bank) add(tx *Txn, account, amount int) error {
	tx = tx.In(b[account%2])
	value, err := tx.Get(numbered(account))
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	if balance, _ := strconv.Atoi(string(value)); balance+amount != 0 {
		return tx.Put(numbered(account), []byte(strconv.Itoa(balance+amount)))
	}
	return tx.Delete(numbered(account))
}

var errUnbalanced = errors.New("the total has changed")

func (b bank) audit(tx *Txn) error {
	total := 0
	for _, k := range b {
		for e, err := range tx.In(k).All(Range{}) {
			balance, _ := strconv.Atoi(string(e.Value))
			if total += balance; err != nil {
				return err
			}
		}
	}
	if total != bankAccounts*openingBalance {
		return fmt.Errorf("%w to %d", errUnbalanced, total)
	}
	return nil
}

// serve makes transfers, and returns how many before the first error.
func (b bank) serve(rng *rand.Rand) (done int64, err error) {
	for n := 0; n < 300 && (err == nil || errors.Is(err, ErrConflict)); n++ {
		from, to, amount := rng.IntN(bankAccounts), rng.IntN(bankAccounts), 50*rng.IntN(3)
		err = b[0].Update(func(tx *Txn) error {
			if err := errors.Join(b.add(tx, from, -amount), b.add(tx, to, amount)); err != nil || n%8 != 0 {
				return err
			}
			return b.audit(tx)
		})
		if err == nil {
			done++
		}
	}
	return done, err
}

func TestConcurrentTransfersKeepTheirTotalThroughCrashes(t *testing.T) {
	seed := testenv.Seed(t)
	rng, fs := rand.New(rand.NewPCG(seed, 0)), simfs.New(seed)
	var transfers atomic.Int64
	for round := range testenv.Scale(10, 60, 2000) {
		d, err := openSim(fs, &Options{MemtableSize: 4 << 10, Sync: round%3 == 0})
		testenv.Check(t, err)
		b := bank{keyspace(t, d, ""), keyspace(t, d, "savings")}
		testenv.Check(t, d.Update(func(tx *Txn) error {
			for account := 0; round == 0 && account < bankAccounts; account++ {
				testenv.Check(t, b.add(tx, account, openingBalance))
			}
			return b.audit(tx)
		}))
		testenv.Check(t, d.Sync())
		var calls atomic.Int64
		crashAt, how := 1+rng.Int64N(300), []error{simfs.ErrPowerCut, simfs.ErrKilled}[round%2]
		fs.SetHook(func(simfs.Op, string) error {
			if calls.Add(1) == crashAt {
				return how
			}
			return nil
		})
		var tellers sync.WaitGroup
		for teller := range uint64(4) {
			tellers.Go(func() {
				done, err := b.serve(rand.New(rand.NewPCG(seed+uint64(round), teller)))
				if transfers.Add(done); err != nil && !errors.Is(err, ErrConflict) && !fs.Ended() {
					t.Errorf("round %d: %v", round, err)
				}
			})
		}
		tellers.Wait()
		fs.End(how)
		_ = d.Close()
		fs = fs.Restart()
	}
	if t.Logf("%d transfers", transfers.Load()); transfers.Load() == 0 {
		t.Error("no transfer was made")
	}
}

func TestATransactionSeesOneMomentOfExpiry(t *testing.T) {
	var clock testClock
	d := openStore(t, t.TempDir(), &Options{Now: clock.now})
	testenv.Check(t, d.PutTTL([]byte("lease"), []byte("held"), time.Second))
	testenv.Check(t, d.Update(func(tx *Txn) error {
		clock.nanos.Add(int64(time.Hour))
		if testenv.Check(t, d.Compact(t.Context(), Range{})); !maps.Equal(contents(t, tx), map[string]string{"lease": "held"}) {
			t.Error("the key expired within the transaction")
		}
		return nil
	}))
}
