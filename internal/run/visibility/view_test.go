package visibility

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
)

const keys = 6

// history is writes in the order of their numbers. A range delete has its end as its value.
type history []entry.Entry

func randomHistory(rng *rand.Rand) history {
	h := make(history, rng.IntN(20))
	for i := range h {
		key := byte(rng.IntN(keys))
		h[i] = entry.Entry{Key: []byte{key}, Seq: uint64(i + 1), Kind: entry.Put}
		switch rng.IntN(6) {
		case 0:
			h[i].Kind = entry.Delete
		case 1:
			h[i].Kind = entry.DeleteRange
			h[i].Value = []byte{key + 1 + byte(rng.IntN(3))}
		case 2, 3:
			h[i].Expiry = int64(1 + rng.IntN(5))
		}
	}
	return h
}

// replay returns the number of the write that gives each key its value.
func (h history) replay(v View) map[byte]uint64 {
	state := make(map[byte]uint64)
	for _, e := range h[:v.Seq] {
		delete(state, e.Key[0])
		if e.Kind == entry.Put && (e.Expiry == 0 || v.Now < e.Expiry) {
			state[e.Key[0]] = e.Seq
		}
		for key := e.Key[0]; e.Kind == entry.DeleteRange && key < e.Value[0]; key++ {
			delete(state, key)
		}
	}
	return state
}

type source struct {
	entries    []entry.Entry
	tombstones *rangedel.Set
}

// split returns the history as two sources, the newer first.
func (h history) split(at int) []source {
	var sources []source
	for _, part := range []history{h[at:], h[:at]} {
		var s source
		for _, e := range slices.Backward(part) {
			if e.Kind == entry.DeleteRange {
				s.tombstones = s.tombstones.With(entry.Tombstone{Span: e.Span(), Seq: e.Seq})
			} else {
				s.entries = append(s.entries, e)
			}
		}
		slices.SortStableFunc(s.entries, func(a, b entry.Entry) int { return int(a.Key[0]) - int(b.Key[0]) })
		sources = append(sources, s)
	}
	return sources
}

func byLookups(v View, sources []source) map[byte]uint64 {
	state := make(map[byte]uint64)
	for key := range byte(keys) {
		for _, s := range sources {
			var found run.Version
			at := slices.IndexFunc(s.entries, func(e entry.Entry) bool { return e.Key[0] == key && v.Includes(e.Seq) })
			if at >= 0 {
				found = run.Version{Seq: s.entries[at].Seq, Expiry: s.entries[at].Expiry, Kind: s.entries[at].Kind}
			}
			verdict := v.Judge(found, v.Cover(s.tombstones, []byte{key}))
			if verdict == Live {
				state[key] = found.Seq
			}
			if verdict != Silent {
				break
			}
		}
	}
	return state
}

func byScan(t *testing.T, v View, sources []source) map[byte]uint64 {
	state := make(map[byte]uint64)
	for rank, s := range slices.Backward(sources) {
		picked, allLive := v.Pick(slices.Clone(s.entries))
		if allLive == slices.ContainsFunc(picked, func(e entry.Entry) bool { return e.Kind != entry.Put }) {
			t.Errorf("allLive is %v for %v", allLive, picked)
		}
		for _, e := range picked {
			delete(state, e.Key[0])
			hidden := v.HiddenByOwn(s.tombstones, &e) || rank > 0 && v.HiddenByNewer(sources[0].tombstones, &e)
			if e.Kind == entry.Put && !hidden {
				state[e.Key[0]] = e.Seq
			}
		}
	}
	return state
}

func TestLookupsAndScansSeeWhatAReplayOfTheWritesLeaves(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for range 5000 {
		h := randomHistory(rng)
		v := View{Seq: uint64(rng.IntN(len(h) + 1)), Now: int64(rng.IntN(7))}
		sources := h.split(rng.IntN(len(h) + 1))
		want := fmt.Sprint(h.replay(v))
		if got := fmt.Sprint(byLookups(v, sources)); got != want {
			t.Fatalf("lookups in %+v of %v: got %s, want %s", v, h, got, want)
		}
		if got := fmt.Sprint(byScan(t, v, sources)); got != want {
			t.Fatalf("a scan in %+v of %v: got %s, want %s", v, h, got, want)
		}
	}
}

func TestNothingHasExpiredBeforeExpiry(t *testing.T) {
	for _, expiry := range []int64{-1, 0, 1} {
		if (View{Now: BeforeExpiry}).Expired(expiry) {
			t.Errorf("%d has expired", expiry)
		}
	}
}
