package filter

import (
	"slices"
	"strconv"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
)

func TestFindsEveryKeyAndFewOthers(t *testing.T) {
	const n = 50_000
	hashes := make([]uint64, 2*n)
	for i := range hashes {
		hashes[i] = entry.Hash([]byte(strconv.Itoa(i)))
	}
	for bitsPerKey, worstRate := range map[int]float64{1: 0.7, 5: 0.11, 10: 0.013, 16: 0.002} {
		var builder Builder
		for some := range slices.Chunk(hashes[:n], 1000) {
			builder.Add(some)
		}
		data, shape := builder.Build(bitsPerKey)
		wrong := 0
		for i, hash := range hashes {
			found := shape.MayContain((*[LineBytes]byte)(data[shape.Offset(hash):]), hash)
			if i < n && !found {
				t.Fatalf("%d bits: key %d is lost", bitsPerKey, i)
			}
			if i >= n && found {
				wrong++
			}
		}
		if rate := float64(wrong) / n; rate > worstRate {
			t.Errorf("%d bits: false positive rate %.4f, want at most %.4f", bitsPerKey, rate, worstRate)
		}
	}
}
