package calibrate

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

// Pair is a key and its value.
type Pair struct{ Key, Value []byte }

// Sample is pairs with distinct keys, in rising order.
type Sample []Pair

func (s Sample) sizeBytes() (sizeBytes int64) {
	for _, p := range s {
		sizeBytes += int64(len(p.Key) + len(p.Value))
	}
	return sizeBytes
}

// Sampler takes a sample from pairs that come in order, however many there are.
// It keeps evenly spaced stretches of neighbours, which encode as the whole does.
type Sampler struct {
	// MaxEntries bounds the sample. It ends with half that or more, if the pairs
	// are enough and not so large that maxSampleBytes binds.
	MaxEntries int

	kept                 []Sample
	keptBytes            int64
	keptEntries          int
	stretch, skipped     int // the number of the current stretch; those kept are its multiples of skipped+1
	entries, filledBytes int // of the current stretch
}

const maxSampleBytes = 128 << 20

// Add offers the next pair, which it copies if it keeps it.
func (s *Sampler) Add(key, value []byte) {
	const leastStretches, stretchEntries, stretchBytes = 16, 1024, 256 << 10
	if s.entries >= min(stretchEntries, max(s.MaxEntries/leastStretches, 1)) || s.filledBytes >= stretchBytes {
		s.stretch, s.entries, s.filledBytes = s.stretch+1, 0, 0
	}
	sizeBytes := len(key) + len(value)
	if s.entries, s.filledBytes = s.entries+1, s.filledBytes+sizeBytes; s.stretch%(s.skipped+1) != 0 {
		return
	}
	if s.entries == 1 {
		s.kept = append(s.kept, nil)
	}
	last := &s.kept[len(s.kept)-1]
	*last = append(*last, Pair{bytes.Clone(key), bytes.Clone(value)})
	if s.keptEntries, s.keptBytes = s.keptEntries+1, s.keptBytes+int64(sizeBytes); s.keptEntries > s.MaxEntries || s.keptBytes > maxSampleBytes {
		s.halve()
	}
}

func (s *Sampler) halve() {
	var kept []Sample
	s.keptEntries, s.keptBytes, s.skipped = 0, 0, 2*s.skipped+1
	for two := range slices.Chunk(s.kept, 2) {
		kept, s.keptEntries, s.keptBytes = append(kept, two[0]), s.keptEntries+len(two[0]), s.keptBytes+two[0].sizeBytes()
	}
	s.kept = kept
}

// Sample returns what was kept.
func (s *Sampler) Sample() Sample { return slices.Concat(s.kept...) }

// subset is the contents of a run, and keys to look up in it.
type subset struct {
	entries      []entry.Entry
	hits, misses [][]byte
}

// leastSizes is the fewest sizes of run that a line is fitted to.
const leastSizes = 3

// subsets returns the contents of runs, each a quarter of the one before. Some
// keys are in none, so that misses look like the data and fall between its keys.
func (s Sample) subsets(rng *rand.Rand) (subsets []subset) {
	const absentEvery, leastEntries = 16, 1024
	var present, absent Sample
	for i, p := range s {
		if i%absentEvery == absentEvery/2 {
			absent = append(absent, p)
		} else {
			present = append(present, p)
		}
	}
	for step := 1; len(subsets) < leastSizes || len(present)/step >= leastEntries; step *= mergeInputs {
		var (
			sub   subset
			pairs Sample
		)
		for few := range slices.Chunk(present, step) {
			p := few[0]
			pairs = append(pairs, p)
			sub.entries = append(sub.entries, entry.Entry{Kind: entry.Put, Key: p.Key, Value: p.Value, Seq: 1 + rng.Uint64N(uint64(len(s)))})
		}
		sub.hits, sub.misses = pairs.drawKeys(rng), absent.drawKeys(rng)
		subsets = append(subsets, sub)
	}
	return subsets
}

// drawKeys copies random keys next to each other, so that going through them
// misses no cache.
func (s Sample) drawKeys(rng *rand.Rand) (keys [][]byte) {
	const mostKeys, mostBytes = 1 << 16, 4 << 20
	room := make([]byte, 0, mostBytes+entry.MaxKeyBytes)
	for len(keys) < min(mostKeys, 4*len(s)) && len(room) < mostBytes {
		start := len(room)
		room = append(room, s[rng.IntN(len(s))].Key...)
		keys = append(keys, room[start:len(room):len(room)])
	}
	return keys
}
