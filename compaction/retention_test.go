package compaction

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/chore"
)

// merging is random writes to be merged, those that lie under them, and the open snapshots.
type merging struct {
	rng           *rand.Rand
	env           chore.Env
	older, inputs runtest.History
}

func eachMerging(t *testing.T, check func(m *merging)) {
	seed := testenv.Seed(t)
	for round := 0; round < testenv.Scale(600, 600, 100_000); round += testenv.Stride(2) {
		rng := rand.New(rand.NewPCG(seed, uint64(round)))
		mix := runtest.Mix{Keys: 2 + rng.IntN(40), Deletes: 4 * rng.IntN(3), Ranges: 12 * rng.IntN(3), Expiries: 4 * rng.IntN(3)}
		m := &merging{rng: rng, env: chore.Env{Horizon: rng.Int64N(runtest.LastExpiry + 1)}}
		m.older = mix.Writes(rng, 1, 30*rng.IntN(2))
		m.inputs = mix.Writes(rng, uint64(len(m.older)+1), rng.IntN(80))
		for range rng.IntN(4) {
			m.env.Snapshots = append(m.env.Snapshots, rng.Uint64N(uint64(len(m.older)+len(m.inputs)+1)))
		}
		slices.Sort(m.env.Snapshots)
		check(m)
	}
}

// retain returns what is kept of the inputs, as writes in the order of their numbers. The entries
// go in short stretches, which may part the versions of a key, and are wiped after their turn.
func (m *merging) retain() (kept runtest.History) {
	entries, tombstones := m.inputs.Stored()
	r := newRetention(&m.env, tombstones, len(m.older) == 0)
	for stretch := range slices.Chunk(runtest.AppendCopies(nil, entries), 1+m.rng.IntN(9)) {
		lastKey := stretch[len(stretch)-1].Key
		kept = runtest.AppendCopies(kept, r.keep(stretch))
		clear(lastKey)
	}
	for _, t := range r.tombstones {
		kept = append(kept, entry.Entry{Kind: entry.DeleteRange, Key: t.Start, Value: t.End, Seq: t.Seq})
	}
	slices.SortStableFunc(kept, func(a, b entry.Entry) int { return cmp.Compare(a.Seq, b.Seq) })
	return kept
}

func (m *merging) views() []uint64 { return append(slices.Clone(m.env.Snapshots), entry.MaxSeq) }

func TestNoViewReadsAnythingElseAfterAMerge(t *testing.T) {
	eachMerging(t, func(m *merging) {
		before := slices.Concat(m.older, m.inputs)
		after := slices.Concat(m.older, m.retain())
		for _, seq := range m.views() {
			for now := m.env.Horizon; now <= runtest.LastExpiry; now += 2 {
				got := after.Through(seq).Live(entry.Span{}, now)
				want := before.Through(seq).Live(entry.Span{}, now)
				if err := runtest.Compare(got, want, runtest.KeyAndValue); err != nil {
					t.Fatalf("at %d of the snapshots %v, and the time %d: %v", seq, m.env.Snapshots, now, err)
				}
			}
		}
	})
}

func TestEachValueThatIsKeptIsReadInSomeView(t *testing.T) {
	eachMerging(t, func(m *merging) {
		read := make(map[string]bool)
		for _, seq := range m.views() {
			for _, e := range m.inputs.Through(seq).Live(entry.Span{}, m.env.Horizon) {
				read[string(e.Value)] = true
			}
		}
		for _, e := range m.retain() {
			if e.Kind == entry.Put && !read[string(e.Value)] {
				t.Fatalf("write %s is kept, which none of the snapshots %v reads", e.Value, m.env.Snapshots)
			}
		}
	})
}

func TestWithNothingOlderAndNoSnapshotOnlyLiveValuesAreLeft(t *testing.T) {
	eachMerging(t, func(m *merging) {
		m.older = nil
		m.env.Snapshots = nil
		want := m.inputs.Live(entry.Span{}, m.env.Horizon)
		for i := range want {
			want[i].Seq = 0
		}
		testenv.Check(t, runtest.Compare(m.retain(), want, runtest.Whole))
	})
}

func TestASectionMayBeCopiedOnlyIfAllOfItWouldBeKept(t *testing.T) {
	butForSeq := func(a, b entry.Entry) bool {
		a.Seq = b.Seq
		return runtest.Whole(a, b)
	}
	eachMerging(t, func(m *merging) {
		entries, tombstones := m.inputs.Stored()
		asked := newRetention(&m.env, tombstones, len(m.older) == 0)
		unasked := newRetention(&m.env, tombstones, len(m.older) == 0)
		var last *entry.Entry
		for section := range slices.Chunk(entries, 1+m.rng.IntN(4)) {
			kept := unasked.keep(slices.Clone(section))
			continues := last != nil && bytes.Equal(last.Key, section[0].Key)
			want := !continues && slices.EqualFunc(kept, section, butForSeq)
			outline := slices.Clone(section)
			if got := asked.keepsAll(outline); got != want {
				t.Fatalf("keepsAll of %+v is %v, and keep leaves %+v", section, got, kept)
			}
			testenv.Check(t, runtest.Compare(asked.keep(outline), kept, runtest.Whole))
			last = &section[len(section)-1]
		}
	})
}
