package keyindex

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFloorEqualsBinarySearch(t *testing.T) {
	pieces := []string{"\x00", "\xff", "a", "b", "tenant/", "/orders/0000", "\x00\x00\x00\x00\x00\x00\x00"}
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		draw := func() (key []byte) {
			for range rng.IntN(7) {
				key = append(key, pieces[rng.IntN(len(pieces))]...)
			}
			return key
		}
		keys := make([][]byte, rng.IntN(1<<rng.IntN(10)))
		for i := range keys {
			keys[i] = draw()
		}
		slices.SortFunc(keys, bytes.Compare)
		keys = slices.CompactFunc(keys, bytes.Equal)
		index := New(keys)
		for range 300 {
			key := draw()
			want, found := slices.BinarySearchFunc(keys, key, bytes.Compare)
			if !found {
				want--
			}
			if got := index.Floor(key); got != want {
				t.Fatalf("seed %d: Floor(%q) = %d, want %d", seed, key, got, want)
			}
		}
	}
}
