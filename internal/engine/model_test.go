package engine_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// TestStoreBehavesAsASortedMap runs random operations on a store and on a map,
// under each kind of plan, with and without mappings, on each shape of key.
func TestStoreBehavesAsASortedMap(t *testing.T) {
	seed := testenv.Seed(t)
	formats := map[string][]costmodel.Format{
		"vest": {costmodel.VEST}, "sstable": {costmodel.SSTable}, "mixed": {costmodel.SSTable, costmodel.VEST, costmodel.CompactVEST},
	}
	boundaries := map[string]int{"tiered": 5, "leveled": 0, "both": 2}
	n := 0
	for _, format := range slices.Sorted(maps.Keys(formats)) {
		for _, policy := range slices.Sorted(maps.Keys(boundaries)) {
			for _, noMmap := range []bool{false, true} {
				for _, shape := range keyshape.All(seed) {
					// With nine shapes, each setting gets others than the last one did.
					if n++; n%max(testenv.Stride(14), testenv.Scale(2, 2, 1)) != 0 {
						continue
					}
					opts := Options{MemtableSize: 2 << 10, MemoryLimit: 1 << 20, NoMmap: noMmap, Plan: testPlan(boundaries[policy], formats[format]...)}
					rng := rand.New(rand.NewPCG(seed, uint64(n)))
					t.Run(fmt.Sprintf("%s/%s/nommap=%v/%s", format, policy, noMmap, shape.Name), func(t *testing.T) {
						t.Parallel()
						if deepest := runModel(t, rng, opts, shape, 1200, testenv.Scale(400, 400, 2000)); deepest < 2 {
							t.Errorf("background compaction reached only level %d", deepest)
						}
					})
				}
			}
		}
	}
}

// Larger memtables give files of many sections, and memtables of many segments.
func TestLargerStoreBehavesAsASortedMap(t *testing.T) {
	testenv.SkipUnderRace(t)
	seed := testenv.Seed(t)
	for i, shape := range keyshape.All(seed)[:testenv.Scale(2, 9, 9)] {
		t.Run(shape.Name, func(t *testing.T) {
			t.Parallel()
			opts := Options{MemtableSize: 256 << 10, NoMmap: i%3 == 2, Optimize: Goal(1 + i%2)}
			if names := encoding.StringNames(); i > 2 { // between them, the shapes force each encoding
				opts.Plan = testPlan(2, costmodel.VEST, costmodel.CompactVEST)
				opts.Plan.Encodings = costmodel.Encodings{Key: names[i%len(names)], Value: names[(i+3)%len(names)], Sequence: encoding.IntNames()[i]}
			}
			runModel(t, rand.New(rand.NewPCG(seed, uint64(i))), opts, shape, 8000, testenv.Scale(400, 700, 4000))
		})
	}
}

// oracle is what a view should hold, in order. It is never changed once shared.
type oracle []pair

type pair struct {
	key, value []byte
	// expiry is on the model's clock, or zero.
	expiry int64
}

func (o oracle) find(key []byte) (int, bool) {
	return slices.BinarySearchFunc(o, key, func(p pair, key []byte) int { return bytes.Compare(p.key, key) })
}

func (o oracle) span(r Range) (lo, hi int) {
	lo, _ = o.find(r.Start)
	if hi = len(o); r.End != nil {
		hi, _ = o.find(r.End)
	}
	return lo, max(lo, hi)
}

func (o oracle) put(p pair) oracle {
	i, found := o.find(p.key)
	if !found {
		return slices.Insert(o, i, p)
	}
	o[i] = p
	return o
}

func (o oracle) deleteRange(r Range) oracle {
	lo, hi := o.span(r)
	return slices.Delete(o, lo, hi)
}

type reader interface {
	Get(key []byte) ([]byte, error)
	MultiGet(keys [][]byte) ([][]byte, error)
	NewIter(r Range) (*Iter, error)
	All(r Range) iter.Seq2[Entry, error]
}

type putter interface {
	Put(key, value []byte) error
	PutTTL(key, value []byte, ttl time.Duration) error
}

type writer interface {
	putter
	Delete(key []byte) error
	DeleteRange(r Range) error
}

type modelSnapshot struct {
	*Snapshot
	want map[*Keyspace]oracle
}

// modelIter is on want[at], or past an end, or unmoved.
type modelIter struct {
	*Iter
	want  oracle
	at    int
	moved bool
}

type model struct {
	t     *testing.T
	rng   *rand.Rand
	dir   string
	opts  Options
	shape keyshape.Shape
	keys  int

	db    *DB
	clock testClock
	// space is the keyspace that operations go to, and want its contents. others has
	// the contents of the other keyspaces, by name.
	space     *Keyspace
	want      oracle
	others    map[string]oracle
	snapshots []modelSnapshot
	iters     []*modelIter
}

// runModel returns the deepest level that compaction reached by itself.
func runModel(t *testing.T, rng *rand.Rand, opts Options, shape keyshape.Shape, keys, steps int) (deepest int) {
	m := &model{t: t, rng: rng, dir: t.TempDir(), opts: opts, shape: shape, keys: keys}
	m.opts.Now = m.clock.now
	m.db = openStore(t, m.dir, &m.opts)
	m.space, m.others = keyspace(m.t, m.db, ""), map[string]oracle{"second": nil, "third": nil}
	for range keys / 60 {
		m.batch(30, false)
	}
	for step := range steps {
		early := step < steps/2
		for level, stats := range m.db.Stats().Levels {
			if stats.Runs > 0 && early {
				deepest = max(deepest, level)
			}
		}
		if step%100 == 0 {
			settle(m.db)
		}
		m.step(early)
	}
	m.reopen()
	m.scanAll()
	return deepest
}

func (m *model) step(early bool) {
	switch n := m.rng.IntN(1000); {
	case n < 330:
		m.write(m.space)
	case n < 350:
		m.switchKeyspace()
	case n < 365:
		m.passTime()
	case n < 385:
		m.transact()
	case n < 390:
		m.dropKeyspace()
	case n < 400 && !early:
		m.load()
	case n < 500:
		m.batch(m.rng.IntN(m.keys/30), m.rng.IntN(4) == 0)
	case n < 530:
		m.multiGet(m.view())
	case n < 700:
		m.get(m.view())
	case n < 730:
		m.newIter()
	case n < 950:
		m.moveIter(m.iters)
	case n < 970:
		m.turnSnapshots()
	case n < 980:
		m.scan(m.view())
	case n < 990:
		testenv.Check(m.t, m.db.Flush())
	case n < 993:
		settle(m.db)
	case n < 996:
		m.reopen()
	case !early:
		testenv.Check(m.t, m.space.Compact(context.Background(), m.anyRange()))
	}
}

func (m *model) key() []byte {
	if m.rng.IntN(8) == 0 { // a few keys get many versions
		return m.shape.Key(m.rng.IntN(5))
	}
	return m.shape.Key(m.rng.IntN(m.keys))
}

// nearKey returns a key, or something just beside one.
func (m *model) nearKey() []byte {
	key := m.key()
	switch n := m.rng.IntN(6); {
	case n == 0:
		return append(key, byte(m.rng.IntN(2)*255))
	case n == 1:
		return key[:m.rng.IntN(len(key)+1)]
	case n == 2 && len(key) > 0:
		key[m.rng.IntN(len(key))] += byte(m.rng.IntN(3) - 1)
	}
	return key
}

func (m *model) anyRange() Range {
	r := Range{Start: m.nearKey(), End: m.nearKey()}
	if bytes.Compare(r.Start, r.End) > 0 {
		r.Start, r.End = r.End, r.Start
	}
	if m.rng.IntN(3) == 0 {
		r.Start = nil
	}
	if m.rng.IntN(3) == 0 {
		r.End = nil
	}
	return r
}

// narrowRange holds a few keys, so that range deletes do not keep the store empty.
func (m *model) narrowRange() Range {
	r := Range{Start: m.nearKey()}
	i, _ := m.want.find(r.Start)
	if i += m.rng.IntN(1 << m.rng.IntN(7)); i < len(m.want) {
		r.End = m.want[i].key
	}
	if i < 20 && m.rng.IntN(2) == 0 {
		r.Start = nil
	}
	return r
}

func (m *model) value(key []byte) []byte {
	switch m.rng.IntN(8) {
	case 0:
		return nil
	case 3, 4: // these keep the tree deep, however well the others compress
		return binary.AppendUvarint(fmt.Appendf(nil, "%c%016x", m.rng.IntN(9000), m.rng.Uint64()), m.rng.Uint64())
	case 2:
		return fmt.Appendf(nil, "<%s>", key)
	case 1:
		return bytes.Repeat([]byte{byte(m.rng.Uint32())}, m.rng.IntN(300))
	}
	return fmt.Appendf(nil, `{"id":%d,"tag":"%08x"}`, m.rng.IntN(5000), m.rng.Uint32())
}

func (m *model) write(w writer) {
	switch n, key := m.rng.IntN(200), m.key(); {
	case n < 170:
		m.put(w, key)
	case n < 197:
		testenv.Check(m.t, w.Delete(key))
		m.want = m.want.deleteRange(Range{Start: key, End: entry.Successor(key)})
	default:
		if r := m.narrowRange(); len(r.Start) > 0 || r.End != nil {
			testenv.Check(m.t, w.DeleteRange(r))
			m.want = m.want.deleteRange(r)
		}
	}
}

func (m *model) put(w putter, key []byte) {
	p := pair{key: key, value: m.value(key)}
	if ttl := time.Duration(1 + m.rng.IntN(100)); m.rng.IntN(8) == 0 {
		p.expiry = m.clock.nanos.Load() + int64(ttl)
		testenv.Check(m.t, w.PutTTL(key, p.value, ttl))
	} else {
		testenv.Check(m.t, w.Put(key, p.value))
	}
	m.want = m.want.put(p)
}

func (m *model) batch(writes int, spanning bool) {
	b := m.db.NewBatch()
	for range writes {
		if spanning && m.rng.IntN(4) == 0 {
			m.switchKeyspace()
		}
		m.write(b.In(m.space))
	}
	testenv.Check(m.t, m.db.Apply(b))
}

func (m *model) view() (reader, oracle) {
	if i := m.rng.IntN(2*len(m.snapshots) + 1); i < len(m.snapshots) {
		if want, existed := m.snapshots[i].want[m.space]; existed {
			return m.snapshots[i].In(m.space), want
		}
	}
	return m.space, m.want
}

func (m *model) multiGet(view reader, want oracle) {
	keys := make([][]byte, m.rng.IntN(80))
	for i := range keys {
		keys[i] = m.nearKey()
	}
	values, err := view.MultiGet(keys)
	testenv.Check(m.t, err)
	for k, key := range keys {
		if i, found := want.find(key); found != (values[k] != nil) || found && !bytes.Equal(values[k], want[i].value) {
			m.t.Fatalf("MultiGet gave %q for %q, whose presence is %v", values[k], key, found)
		}
		_ = append(values[k], "must not reach the next value"...)
	}
}

func (m *model) get(view reader, want oracle) {
	for range 5 {
		key := m.nearKey()
		got, err := view.Get(key)
		if i, found := want.find(key); !found && !errors.Is(err, ErrNotFound) {
			m.t.Fatalf("Get(%q) = %q, %v; want ErrNotFound", key, got, err)
		} else if found && (err != nil || got == nil || !bytes.Equal(got, want[i].value)) {
			m.t.Fatalf("Get(%q) = %q, %v; want %q", key, got, err, want[i].value)
		}
	}
}

func (m *model) scan(view reader, want oracle) {
	it, err := view.NewIter(Range{})
	testenv.Check(m.t, err)
	mi, step := &modelIter{Iter: it, want: want}, 1-2*m.rng.IntN(2)
	for mi.step(m.t, step) {
	}
	testenv.Check(m.t, it.Close())
}

func (m *model) turnSnapshots() {
	if i := m.rng.IntN(4); i < len(m.snapshots) {
		testenv.Check(m.t, m.snapshots[i].Close())
		m.snapshots = slices.Delete(m.snapshots, i, i+1)
		return
	}
	s, err := m.db.NewSnapshot()
	testenv.Check(m.t, err)
	m.snapshots = append(m.snapshots, modelSnapshot{s, m.everything()})
}

func (m *model) newIter() {
	if len(m.iters) == 3 {
		testenv.Check(m.t, m.iters[0].Close())
		m.iters = m.iters[1:]
	}
	m.iters = append(m.iters, m.iterOver(m.view()))
}

func (m *model) iterOver(view reader, want oracle) *modelIter {
	r := m.anyRange()
	it, err := view.NewIter(r)
	testenv.Check(m.t, err)
	lo, hi := want.span(r)
	return &modelIter{Iter: it, want: slices.Clone(want[lo:hi])}
}

func (m *model) moveIter(iters []*modelIter) {
	if len(iters) == 0 {
		return
	}
	it, key := iters[m.rng.IntN(len(iters))], m.nearKey()
	position, _ := it.want.find(key)
	switch m.rng.IntN(10) {
	case 0:
		it.expect(m.t, "First", it.First(), 0)
	case 1:
		it.expect(m.t, "Last", it.Last(), len(it.want)-1)
	case 2, 3:
		it.expect(m.t, "SeekGE", it.SeekGE(key), position)
	case 4, 5:
		it.expect(m.t, "SeekLT", it.SeekLT(key), position-1)
	default:
		step := 1 - 2*m.rng.IntN(2)
		for range 1 << m.rng.IntN(6) {
			it.step(m.t, step)
		}
	}
}

func (it *modelIter) step(t *testing.T, step int) bool {
	if step > 0 {
		if !it.moved {
			it.at = -1
		}
		return it.expect(t, "Next", it.Next(), min(it.at+1, len(it.want)))
	}
	if !it.moved {
		it.at = len(it.want)
	}
	return it.expect(t, "Prev", it.Prev(), max(it.at-1, -1))
}

func (it *modelIter) expect(t *testing.T, move string, ok bool, at int) bool {
	it.at, it.moved = at, true
	var want pair
	valid := at >= 0 && at < len(it.want)
	if valid {
		want = it.want[at]
	}
	if ok != valid || it.Valid() != valid || it.Err() != nil || !bytes.Equal(it.Key(), want.key) || !bytes.Equal(it.Value(), want.value) {
		t.Fatalf("%s = %v at %q: %q, error %v; want %v at %q: %q", move, ok, it.Key(), it.Value(), it.Err(), valid, want.key, want.value)
	}
	return ok
}

func (m *model) reopen() {
	for _, it := range m.iters {
		testenv.Check(m.t, it.Close())
	}
	m.iters, m.snapshots = nil, nil
	m.use("")
	testenv.Check(m.t, m.db.Close())
	if m.rng.IntN(3) == 0 {
		readOnly := m.opts
		readOnly.ReadOnly = true
		d := openStore(m.t, m.dir, &readOnly)
		m.scan(d, m.want)
		testenv.Check(m.t, d.Close())
	}
	m.db = openStore(m.t, m.dir, &m.opts)
	m.space = keyspace(m.t, m.db, "")
}
