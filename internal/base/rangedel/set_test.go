package rangedel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
)

func newest(tombstones []entry.Tombstone, key []byte, seq uint64) (best uint64) {
	for _, t := range tombstones {
		if t.Contains(key) && t.Seq <= seq {
			best = max(best, t.Seq)
		}
	}
	return best
}

func TestSetAndFlattenAgreeWithALinearSearch(t *testing.T) {
	const keys = 40
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var all []entry.Tombstone
		for _, seq := range rng.Perm(rng.IntN(25)) {
			start := byte(rng.IntN(keys))
			span := entry.Span{Start: []byte{start}, End: []byte{start + 1 + byte(rng.IntN(8))}}
			if rng.IntN(15) == 0 {
				span.End = nil
			} else if rng.IntN(15) == 0 {
				span.Start = nil
			}
			all = append(all, entry.Tombstone{Span: span, Seq: uint64(seq + 1)})
		}
		set := New(all)
		set.With(entry.Tombstone{Seq: 1}) // must leave set as it is
		flat := Flatten(slices.Clone(all))
		for i := 1; i < len(flat); i++ {
			if entry.Below(flat[i].Start, flat[i-1].End) {
				t.Fatalf("seed %d: flattened tombstones %v and %v overlap", seed, flat[i-1], flat[i])
			}
		}
		for k := range byte(keys + 10) {
			key, seq := []byte{k}, rng.Uint64N(30)
			var got uint64
			if cover := set.Cover(key, seq); cover != nil {
				got = cover.Seq
			}
			if want := newest(all, key, seq); got != want {
				t.Fatalf("seed %d: Cover(%v, %d) = %d, want %d", seed, key, seq, got, want)
			}
			if got, want := newest(flat, key, entry.MaxSeq), newest(all, key, entry.MaxSeq); got != want {
				t.Fatalf("seed %d: flattened, %v has %d, want %d", seed, key, got, want)
			}
			want := newest(all, key, entry.MaxSeq)+newest(all, []byte{k + 1}, entry.MaxSeq) > 0
			if got := set.Touches(key, []byte{k + 1}); got != want {
				t.Fatalf("seed %d: Touches(%d, %d) = %v", seed, k, k+1, got)
			}
		}
	}
}
