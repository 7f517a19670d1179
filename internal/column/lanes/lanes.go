// Package lanes does a query's arithmetic on slices of words, in vector kernels of
// the set that package simd has chosen. Arithmetic wraps.
//
// A kernel takes the first words, in eights, and Go takes the rest. Lengths are checked
// before a kernel runs, and a bad one panics. A destination may be one of the sources,
// except in Select.
package lanes

import "math/bits"

//go:generate go run -C ../../../simd/gen . -pkg lanes -out ../../internal/column/lanes/kernels_amd64.s -stubs ../../internal/column/lanes/kernels_amd64.go

// Add sets each word of dst to the sum of those of a and b.
func Add(dst, a, b []uint64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := addVectors(dst, a, b); i < len(dst); i++ {
		dst[i] = a[i] + b[i]
	}
}

// Subtract sets each word of dst to that of a less that of b.
func Subtract(dst, a, b []uint64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := subtractVectors(dst, a, b); i < len(dst); i++ {
		dst[i] = a[i] - b[i]
	}
}

// Multiply sets each word of dst to the product of those of a and b.
func Multiply(dst, a, b []uint64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := multiplyVectors(dst, a, b); i < len(dst); i++ {
		dst[i] = a[i] * b[i]
	}
}

// Scale multiplies each word by factor, and adds base.
func Scale(words []uint64, factor, base uint64) {
	words = words[scaleVectors(words, factor, base):]
	for i, word := range words {
		words[i] = word*factor + base
	}
}

// FewGroups is the most that Sum takes.
const FewGroups = 16

// Sum returns the sum of the words of each group. Groups are below count.
func Sum(groups []int32, words []uint64, count int) (sums [FewGroups]uint64) {
	words = words[:len(groups)]
	i := sumVectors(&sums, groups, words, count)
	if len(groups)-i >= 32 {
		i = sumInFours(&sums, groups, words, i)
	}
	for ; i < len(groups); i++ {
		sums[groups[i]] += words[i]
	}
	return sums
}

// sumInFours adds the words from i on, but for the last few, and returns where those start.
func sumInFours(sums *[FewGroups]uint64, groups []int32, words []uint64, i int) int {
	// Neighbours go to different sums, so that an addition need not wait for the last.
	var others [3][FewGroups]uint64
	for ; i+4 <= len(groups); i += 4 {
		g, w := (*[4]int32)(groups[i:]), (*[4]uint64)(words[i:])
		sums[g[0]&(FewGroups-1)] += w[0]
		others[0][g[1]&(FewGroups-1)] += w[1]
		others[1][g[2]&(FewGroups-1)] += w[2]
		others[2][g[3]&(FewGroups-1)] += w[3]
	}
	for g := range sums {
		sums[g] += others[0][g] + others[1][g] + others[2][g]
	}
	return i
}

// Select copies to dst the word of src at each place. The places rise.
func Select(dst, src []uint64, places []int32) {
	const afterGap = 16 // words that Go takes where the kernel has stopped
	for dst = dst[:len(places)]; len(places) > 0; {
		done := selectVectors(dst, src, places)
		end := min(done+afterGap, len(places))
		if done == 0 {
			end = min(8*afterGap, len(places))
		}
		rest := dst[done:end]
		for i, place := range places[done:end] {
			rest[i] = src[place]
		}
		dst, places = dst[end:], places[end:]
	}
}

// Places starts dst with first plus the place of each set bit of word, and returns
// their number. The rest of dst is undefined.
func Places(dst *[64]int32, word uint64, first int) (count int) {
	const fewestForVectors = 6
	if count = bits.OnesCount64(word); count >= fewestForVectors && placesVectors(dst, word, first) {
		return count
	}
	for i := range dst[:count] {
		dst[i], word = int32(first+bits.TrailingZeros64(word)), word&(word-1)
	}
	return count
}

// Lookup sets dst to the entry of table for each code, or to -1 where there is no such
// entry, and reports whether none of those is negative.
func Lookup(dst []int32, codes []uint64, table []int32) (found bool) {
	dst = dst[:len(codes)]
	i, signs := lookupVectors(dst, codes, table)
	for ; i < len(codes); i++ {
		entry := int32(-1)
		if code := codes[i]; code < uint64(len(table)) {
			entry = table[code]
		}
		dst[i], signs = entry, signs|entry
	}
	return signs >= 0
}
