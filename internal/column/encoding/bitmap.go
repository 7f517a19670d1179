package encoding

import "math/bits"

// NewBitmap returns a bitmap with room for rows. Row i is bit i%64 of word i/64.
func NewBitmap(rows int) []uint64 { return make([]uint64, (rows+63)/64) }

func setBit(bitmap []uint64, row int, on bool) {
	var bit uint64
	if on {
		bit = 1
	}
	bitmap[row>>6] = bitmap[row>>6]&^(1<<(row&63)) | bit<<(row&63)
}

// SetBits sets the rows from start up to end.
func SetBits(bitmap []uint64, start, end int) {
	for start < end {
		n := min(64-start&63, end-start)
		bitmap[start>>6] |= (uint64(1)<<n - 1) << (start & 63)
		start += n
	}
}

// Intersect clears the rows of bitmap that other lacks.
func Intersect(bitmap, other []uint64) {
	for i, word := range other[:len(bitmap)] {
		bitmap[i] &= word
	}
}

// Unite sets the rows of bitmap that other has.
func Unite(bitmap, other []uint64) {
	for i, word := range other[:len(bitmap)] {
		bitmap[i] |= word
	}
}

// CountBits returns how many rows are set.
func CountBits(bitmap []uint64) (count int) {
	for _, word := range bitmap {
		count += bits.OnesCount64(word)
	}
	return count
}
