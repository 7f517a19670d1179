package engine_test

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

const serialKeys = 6

// keyVersion is a value that a key has had, or its absence if that is empty.
type keyVersion struct {
	value  string
	expiry int64
	writer int
	// readers is the committed transactions that saw it.
	readers []int
}

// serialHistory is what committed, with each step of the clock as a transaction that deletes
// what expires. It is serializable if what must come before what has no cycle.
type serialHistory struct {
	versions [serialKeys][]keyVersion
	nodes    int
	// steps is the nodes of the clock, in order.
	steps []int
}

func (h *serialHistory) newNode() int {
	h.nodes++
	return h.nodes
}

func (h *serialHistory) latest(key int) int { return len(h.versions[key]) - 1 }

func (h *serialHistory) passTime(now int64) {
	node := h.newNode()
	h.steps = append(h.steps, node)
	for key, versions := range h.versions {
		if v := versions[h.latest(key)]; v.expiry != 0 && v.expiry <= now {
			h.versions[key] = append(versions, keyVersion{writer: node})
		}
	}
}

func (h *serialHistory) hasCycle() bool {
	after := make(map[int][]int)
	precede := func(a, b int) {
		if a != b {
			after[a] = append(after[a], b)
		}
	}
	for i := 1; i < len(h.steps); i++ {
		precede(h.steps[i-1], h.steps[i])
	}
	for _, versions := range h.versions {
		for i, v := range versions {
			for _, reader := range v.readers {
				precede(v.writer, reader)
			}
			if i+1 < len(versions) {
				for _, earlier := range append(v.readers, v.writer) {
					precede(earlier, versions[i+1].writer)
				}
			}
		}
	}
	const onPath, done = 1, 2
	marks := make(map[int]int)
	var loops func(node int) bool
	loops = func(node int) bool {
		if marks[node] != 0 {
			return marks[node] == onPath
		}
		marks[node] = onPath
		found := slices.ContainsFunc(after[node], loops)
		marks[node] = done
		return found
	}
	for node := range h.nodes + 1 {
		if loops(node) {
			return true
		}
	}
	return false
}

// serialRig interleaves transactions, one call at a time, while the clock moves.
type serialRig struct {
	rng     *rand.Rand
	db      *DB
	clock   testClock
	history serialHistory
	failure error
	// expiryConflicts counts the conflicts that no write explains.
	commits, expiryConflicts int
}

// serialTxn is what one transaction has done.
type serialTxn struct {
	*serialRig
	tx *Txn
	// view has the version of each key when it began.
	view   [serialKeys]int
	read   map[int]bool
	writes map[int]keyVersion
}

func (r *serialRig) fail(err error) { r.failure = errors.Join(r.failure, err) }

func (s *serialTxn) expect(key int, got []byte) {
	want, own := s.writes[key]
	if !own {
		want, s.read[key] = s.history.versions[key][s.view[key]], true
	}
	if string(got) != want.value {
		s.fail(fmt.Errorf("key %d reads as %q, want %q", key, got, want.value))
	}
}

// scan walks keys from lo up to hi, and may stop at any that it finds.
func (s *serialTxn) scan(lo, hi int) {
	entries, keys := s.tx.All(Range{Start: numbered(lo), End: numbered(hi)}), []int{0, 1, 2, 3, 4, 5}[lo:hi]
	if s.rng.IntN(2) == 0 {
		entries = s.tx.Backward(Range{Start: numbered(lo), End: numbered(hi)})
		slices.Reverse(keys)
	}
	for _, key := range keys {
		if _, own := s.writes[key]; own {
			return // a walk counts as a read of the store under its own writes too, which the history would not show
		}
	}
	for e, err := range entries {
		s.fail(err)
		for len(keys) > 1 && string(numbered(keys[0])) != string(e.Key) {
			s.expect(keys[0], nil)
			keys = keys[1:]
		}
		s.expect(keys[0], e.Value)
		if keys = keys[1:]; s.rng.IntN(3) == 0 {
			return
		}
	}
	for _, key := range keys {
		s.expect(key, nil)
	}
}

func (s *serialTxn) act() {
	key, other := s.rng.IntN(serialKeys), s.rng.IntN(serialKeys)
	value := fmt.Sprint(s.rng.Uint64())
	switch s.rng.IntN(10) {
	case 0, 1:
		got, _ := s.tx.Get(numbered(key))
		s.expect(key, got)
	case 2:
		got, err := s.tx.MultiGet([][]byte{numbered(key), numbered(other)})
		s.fail(err)
		s.expect(key, got[0])
		s.expect(other, got[1])
	case 3, 4:
		s.scan(min(key, other), max(key, other)+1)
	case 5, 6, 7:
		ttl := 1 + s.rng.Int64N(3)
		s.writes[key] = keyVersion{value: value, expiry: s.clock.nanos.Load() + ttl}
		s.fail(s.tx.PutTTL(numbered(key), []byte(value), time.Duration(ttl)))
	case 8:
		s.writes[key] = keyVersion{value: value}
		s.fail(s.tx.Put(numbered(key), []byte(value)))
	default:
		end := min(key+2, serialKeys)
		for i := key; i < end; i++ {
			s.writes[i] = keyVersion{}
		}
		s.fail(s.tx.DeleteRange(Range{Start: numbered(key), End: numbered(end)}))
	}
}

// transaction runs one, and pauses after each call.
func (r *serialRig) transaction(pause func(struct{}) bool) {
	s := serialTxn{serialRig: r, read: map[int]bool{}, writes: map[int]keyVersion{}}
	for key := range s.view {
		s.view[key] = r.history.latest(key)
	}
	err := r.db.Update(func(tx *Txn) error {
		s.tx = tx
		for range 1 + r.rng.IntN(4) {
			s.act()
			pause(struct{}{})
		}
		return nil
	})
	if errors.Is(err, ErrConflict) {
		s.explainConflict()
		return
	}
	r.fail(err)
	s.record()
}

func (s *serialTxn) explainConflict() {
	changes, written := 0, false
	for key := range s.read {
		for _, v := range s.history.versions[key][s.view[key]+1:] {
			changes++
			written = written || !slices.Contains(s.history.steps, v.writer)
		}
	}
	if changes == 0 || len(s.writes) == 0 {
		s.fail(errors.New("a transaction conflicts for no reason"))
	}
	if !written {
		s.expiryConflicts++
	}
}

func (s *serialTxn) record() {
	h := &s.history
	node := h.newNode()
	for key := range s.read {
		seen := &h.versions[key][s.view[key]]
		seen.readers = append(seen.readers, node)
	}
	for key, v := range s.writes {
		if v.expiry != 0 && v.expiry <= s.clock.nanos.Load() {
			v = keyVersion{}
		}
		v.writer = node
		h.versions[key] = append(h.versions[key], v)
	}
	s.commits++
}

func (r *serialRig) run(t *testing.T, seed uint64) {
	var err error
	opts := &Options{MemoryLimit: 1 << 20, MemtableSize: 4 << 10, Now: r.clock.now}
	r.db, err = openWith(simDir, opts, func(h *engine.Host) { h.FS = simfs.New(seed) })
	testenv.Check(t, err)
	for key := range r.history.versions {
		r.history.versions[key] = []keyVersion{{}}
	}
	var running [3]func() (struct{}, bool)
	for step := 0; step < 120 || slices.ContainsFunc(running[:], func(next func() (struct{}, bool)) bool { return next != nil }); step++ {
		switch n, i := r.rng.IntN(100), r.rng.IntN(len(running)); {
		case n < 12:
			r.history.passTime(r.clock.nanos.Add(1))
		case n < 13:
			r.fail(r.db.Compact(t.Context(), Range{}))
		case running[i] != nil:
			if _, more := running[i](); !more {
				running[i] = nil
			}
		case step < 120:
			running[i], _ = iter.Pull(r.transaction) // it is run to its end
		}
	}
	r.fail(r.db.Close())
}

func TestTransactionsAreSerializableWhileTheClockMoves(t *testing.T) {
	t.Parallel()
	first, seeds := testenv.Seed(t)<<32, testenv.Scale(200, 2000, 100_000)
	commits, expiryConflicts := 0, 0
	for seed := first; seed < first+uint64(seeds); seed++ {
		r := serialRig{rng: rand.New(rand.NewPCG(seed, 6))}
		r.run(t, seed)
		if r.failure != nil || r.history.hasCycle() {
			t.Fatalf("seed %d: no serial order explains the history; other faults: %v", seed-first, r.failure)
		}
		commits, expiryConflicts = commits+r.commits, expiryConflicts+r.expiryConflicts
	}
	t.Logf("%d seeds, %d commits, %d conflicts by expiry alone", seeds, commits, expiryConflicts)
	if expiryConflicts == 0 {
		t.Error("no key expired inside a transaction")
	}
}
