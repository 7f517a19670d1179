package calibrate

import (
	"math/rand/v2"
	"strconv"
)

// Synthetic returns made-up data for when there is no other: keys like YCSB's, and
// 128-byte values. Those are random, so that no plan counts on their compressing.
func Synthetic(entries int) Sample {
	const valueBytes, lowestKey, keys = 128, 1e18, 8e18
	source := rand.NewChaCha8([32]byte{})
	rng, sample := rand.New(source), make(Sample, entries)
	for i := range sample {
		gap := keys / uint64(entries)
		sample[i] = Pair{strconv.AppendUint([]byte("user"), lowestKey+uint64(i)*gap+rng.Uint64N(gap), 10), make([]byte, valueBytes)}
		_, _ = source.Read(sample[i].Value) // it never fails
	}
	return sample
}
