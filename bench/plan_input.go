package main

import (
	"math/rand/v2"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/internal/tool/calibrate"
)

// planInput is the keys, and values that compress, so that formats differ in size.
type planInput struct {
	*dataset.Set
	scans *dataset.Scans
	text  []byte
}

func newPlanInput(set *dataset.Set) *planInput {
	const words, textBytes = 500, 16 << 20
	in := &planInput{Set: set, scans: set.Scans(planRangeLength)}
	rng := rand.New(rand.NewPCG(3, 4))
	vocabulary := make([][]byte, words)
	for i := range vocabulary {
		for range 3 + rng.IntN(8) {
			vocabulary[i] = append(vocabulary[i], byte('a'+rng.IntN(26)))
		}
	}
	for len(in.text) < textBytes {
		in.text = append(append(in.text, vocabulary[rng.IntN(1+rng.IntN(words))]...), ' ')
	}
	return in
}

// fill overwrites value with the check of key, and then a random piece of the text.
func (in *planInput) fill(value, key []byte, rng *rand.Rand) {
	dataset.Fill(value[:dataset.MinValueBytes], key)
	copy(value[dataset.MinValueBytes:], in.text[rng.IntN(len(in.text)-len(value)):])
}

func (in *planInput) sample() (sample calibrate.Sample) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, i := range in.Sorted() {
		p := calibrate.Pair{Key: in.All().At(int(i)), Value: make([]byte, in.ValueBytes)}
		in.fill(p.Value, p.Key, rng)
		sample = append(sample, p)
	}
	return sample
}
