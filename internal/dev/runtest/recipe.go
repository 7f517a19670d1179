package runtest

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/keyshape"
)

// highestSeq is the highest sequence number that a format has to hold.
const highestSeq = 1<<56 - 1

// recipe describes a file.
type recipe struct {
	shape      keyshape.Shape
	keys       int
	values     valueSizes
	history    history
	tombstones int
}

type valueSizes struct {
	name string
	// size returns the length of a value of the i'th key in order.
	size func(rng *rand.Rand, i int) int
}

func fixedValues(sizeBytes int) valueSizes {
	return valueSizes{fmt.Sprint("fixed", sizeBytes), func(*rand.Rand, int) int { return sizeBytes }}
}

func variableValues(belowBytes int) valueSizes {
	return valueSizes{"variable", func(rng *rand.Rand, _ int) int { return rng.IntN(belowBytes) }}
}

// outliers is short values, but for one of about sizeBytes among every so many.
func outliers(sizeBytes, every int) valueSizes {
	return valueSizes{"outliers", func(rng *rand.Rand, i int) int {
		if i%every == every/2 {
			return sizeBytes - rng.IntN(sizeBytes/8)
		}
		return rng.IntN(20)
	}}
}

// history says which versions the keys have.
type history string

const (
	// compacted is one Put per key, at sequence number zero.
	compacted history = "compacted"
	// fresh is one Put per key.
	fresh history = "fresh"
	// marked is one version per key, now and then a Delete or with an expiry.
	marked history = "marked"
	// rewritten is Puts only, now and then two for a key.
	rewritten history = "rewritten"
	// churned is up to four versions of any kind, over all sequence numbers.
	churned history = "churned"
	// hot is churned, with thousands of versions of the first, middle and last key.
	hot history = "hot"
)

func (r recipe) String() string {
	return fmt.Sprintf("%s,%d,%s,%s,%d", r.shape.Name, r.keys, r.values.name, r.history, r.tombstones)
}

// recipes lists the files that are read back in full.
func recipes(seed uint64) []recipe {
	var list []recipe
	values := []valueSizes{fixedValues(0), fixedValues(16), variableValues(120), outliers(9000, 200)}
	for i, shape := range keyshape.All(seed) {
		list = append(list,
			recipe{shape, 6000, values[i%4], compacted, 0},
			recipe{shape, 1500, values[(i+1)%4], churned, i % 2 * 12},
			recipe{shape, 2500, values[(i+2)%4], []history{fresh, marked, rewritten}[i%3], 0},
			recipe{shape, 1, values[(i+3)%4], fresh, 0},
			recipe{shape, 2 + 7*i, values[i%4], marked, 1},
			recipe{shape, 0, values[0], fresh, 1 + 5*i},
		)
	}
	return append(list,
		recipe{keyshape.Huge(seed), 24, variableValues(50), fresh, 0},
		recipe{keyshape.Huge(seed), 12, fixedValues(0), churned, 3},
		recipe{keyshape.Text(seed), 200, variableValues(30), hot, 2},
		recipe{keyshape.Nested(seed), 1, fixedValues(8), hot, 0},
		recipe{keyshape.DenseInts(seed), 400, fixedValues(4096), fresh, 0},
		recipe{keyshape.DenseInts(seed), 500, fixedValues(16), fresh, 4},
		recipe{keyshape.SparseInts(seed), 150, variableValues(9000), churned, 0},
		recipe{keyshape.Tenants(seed), 60, outliers(600<<10, 20), marked, 0},
		recipe{keyshape.Binary(seed), 30, outliers(300<<10, 10), churned, 0},
	)
}

func (r recipe) build(rng *rand.Rand) *model {
	m := &model{
		space:      []entry.Space{0, 0, 3, 255, math.MaxUint32}[rng.IntN(5)],
		filterBits: []int{0, 1, 10, 10, 20}[rng.IntN(5)],
		shape:      r.shape,
		keys:       r.keys,
	}
	keys := make([][]byte, r.keys)
	for i := range keys {
		keys[i] = r.shape.Key(i)
	}
	slices.SortFunc(keys, bytes.Compare)
	for i, key := range keys {
		for _, seq := range r.seqs(rng, i) {
			m.entries = append(m.entries, r.version(rng, i, entry.Entry{Key: key, Seq: seq, Space: m.space}))
		}
	}
	for range r.tombstones {
		m.tombstones = append(m.tombstones, r.tombstone(rng))
	}
	slices.SortStableFunc(m.tombstones, func(a, b entry.Tombstone) int { return bytes.Compare(a.Start, b.Start) })
	return m
}

// seqs returns the sequence numbers of the i'th key, falling.
func (r recipe) seqs(rng *rand.Rand, i int) []uint64 {
	versions := 1 + rng.IntN(4)
	switch {
	case r.history == compacted:
		return []uint64{0}
	case r.history == rewritten && rng.IntN(300) == 0:
		return []uint64{200_000 + rng.Uint64N(100), rng.Uint64N(100)}
	case r.history != churned && r.history != hot:
		return []uint64{1000 + rng.Uint64N(100_000)}
	case r.history == hot && (i == 0 || i == r.keys/2 || i == r.keys-1):
		versions = 5000
	}
	seqs := make([]uint64, versions)
	for j := range seqs {
		seqs[j] = []uint64{0, highestSeq, rng.Uint64N(highestSeq), rng.Uint64N(1 << 20), rng.Uint64N(1 << 20)}[rng.IntN(5)]
		if j >= 4 {
			seqs[j] = uint64(3 * j)
		}
	}
	slices.Sort(seqs)
	slices.Reverse(seqs)
	return slices.Compact(seqs)
}

// version completes e, which is a version of the i'th key.
func (r recipe) version(rng *rand.Rand, i int, e entry.Entry) entry.Entry {
	// In a large marked file the marks are far enough apart to leave plain stretches.
	odds := map[history]int{marked: 4 + r.keys/10, churned: 4, hot: 4}[r.history]
	if odds > 0 && rng.IntN(odds) == 0 {
		e.Kind = entry.Delete
		return e
	}
	if odds > 0 && rng.IntN(odds) == 0 {
		e.Expiry = []int64{1, math.MaxInt64, 1_800_000_000e9 + rng.Int64N(1e15)}[rng.IntN(3)]
	}
	e.Kind, e.Value = entry.Put, make([]byte, r.values.size(rng, i))
	// A value is noise or repeats itself, so that some blocks compress and some do not.
	period := []int{3, len(e.Value)}[rng.IntN(2)]
	for j := range e.Value {
		if j < period {
			e.Value[j] = byte(rng.Uint32())
		} else {
			e.Value[j] = e.Value[j-period]
		}
	}
	return e
}

func (r recipe) tombstone(rng *rand.Rand) entry.Tombstone {
	start, end := r.shape.Key(rng.IntN(2*r.keys+8)), r.shape.Key(rng.IntN(2*r.keys+8))
	if bytes.Compare(start, end) > 0 {
		start, end = end, start
	}
	switch n := rng.IntN(6); {
	case n == 0 || bytes.Equal(start, end):
		end = nil
	case n == 1:
		start = nil
	}
	return entry.Tombstone{Span: entry.Span{Start: start, End: end}, Seq: 1 + rng.Uint64N(1<<rng.IntN(56))}
}
