package encoding

import (
	"math"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/colomdb/colom/internal/base/entry"
)

// stringFeatures describes a column of strings, from a sample of stretches.
type stringFeatures struct {
	rows, sampled int
	meanBytes     int
	// repeats counts the sampled rows that equal an earlier one. decimals and
	// hexes count those that are such numbers.
	repeats, decimals, hexes int
	// sharedBytes is what the sampled rows share with the row before, and
	// sampledBytes their size.
	sharedBytes, sampledBytes int
	// entropy is in bits a byte.
	entropy float64
	// matches says that byte strings recur, as LZ would find them.
	matches        bool
	incompressible bool
	// compact says that size alone counts. thorough asks for a dictionary to be
	// tried even though the sample has no repeats: it shows few of them, and in a
	// compact file sorting the rows may pay by itself.
	compact, thorough bool
}

func describeStrings(rows *List) stringFeatures {
	const featureRows, maxRowBytes, textBytes = 64, 256, 2 << 10
	f := stringFeatures{rows: rows.Len(), meanBytes: len(rows.Data) / rows.Len()}
	starts, length := sampleStarts(rows.Len(), featureRows, 4)
	hashes := make([]uint64, 0, featureRows)
	var counts [256]int32
	for _, start := range starts {
		for i := start; i < start+length; i++ {
			row := rows.At(i)
			if _, ok := parseNumber(row); ok {
				f.decimals++
			}
			if _, ok := hexShapeOf(row); ok {
				f.hexes++
			}
			hashes = append(hashes, entry.Hash(row[:min(len(row), maxRowBytes)])+uint64(len(row)))
			if f.sampledBytes += len(row); i > start {
				f.sharedBytes += entry.SharedPrefix(rows.At(i-1), row)
			}
		}
		text := rows.Data[rows.Offsets[start]:]
		for _, b := range text[:min(len(text), textBytes/len(starts))] {
			counts[b]++
		}
	}
	slices.Sort(hashes)
	f.sampled = len(hashes)
	f.repeats = f.sampled - len(slices.Compact(hashes))
	f.entropy = entropy(&counts)
	text := rows.Data[:min(len(rows.Data), max(4*textBytes, min(4*f.meanBytes, 64<<10)))]
	estimate := s2.EstimateBlockSize(text)
	f.matches = estimate >= 0 && estimate < len(text)-len(text)/8
	f.incompressible = f.entropy > 7.5 && !f.matches && f.repeats == 0
	return f
}

// redundant reports whether the bytes are likely to shrink by enough for a fast
// file. Random letters, at 5.7 bits each, do not.
func (f *stringFeatures) redundant() bool { return f.compact || f.matches || f.entropy < 5.4 }

func entropy(counts *[256]int32) float64 {
	var total, sum float64
	for _, count := range counts {
		if n := float64(count); n > 0 {
			total, sum = total+n, sum+n*math.Log2(n)
		}
	}
	if total == 0 {
		return 0
	}
	return math.Log2(total) - sum/total
}

// sample returns stretches of rows, of about maxBytes at most. Long rows are cut.
func (l *List) sample(maxRows, maxBytes int) List {
	if l.Len() <= maxRows && len(l.Data) <= maxBytes {
		return *l
	}
	var sample List
	starts, length := sampleStarts(l.Len(), min(maxRows, max(maxBytes/(len(l.Data)/l.Len()+1), 4)), 4)
	for _, start := range starts {
		for i := start; i < start+length; i++ {
			row := l.At(i)
			sample.Add(row[:min(len(row), maxBytes/4)])
		}
	}
	return sample
}
