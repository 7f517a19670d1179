// Package stripe spreads a counter over cache lines, so that goroutines on
// different cores seldom write to the same one.
package stripe

import (
	"sync/atomic"
	"unsafe"
)

// Count is the number of stripes.
const Count = 1 << countBits

const countBits = 6

// Counter is a counter that has a cache line to itself.
type Counter struct {
	_ [56]byte
	atomic.Int64
}

// Mine returns a stripe that tends to be the same for one goroutine, and to
// differ between two. Any answer is correct, so it is enough to hash where the
// goroutine's stack lies; the address is never used as a pointer.
func Mine() int {
	var onStack byte
	return int(uint64(uintptr(unsafe.Pointer(&onStack))>>11) * 0x9e3779b97f4a7c15 >> (64 - countBits))
}
