package engine

import (
	"sync/atomic"
	"unsafe"
)

// A counter that all readers change is spread over stripes, each in a cache line of its own,
// so that goroutines on different cores seldom write to the same line.
const (
	stripeBits = 6
	stripes    = 1 << stripeBits
)

type stripeCounter struct {
	_ [56]byte
	atomic.Int64
}

// myStripe tends to be the same for one goroutine, and to differ between two. Any answer
// is correct, so it is enough to hash where the goroutine's stack lies; the address is never
// used as a pointer.
func myStripe() int {
	var onStack byte
	place := uint64(uintptr(unsafe.Pointer(&onStack)) >> 11)
	return int(place * 0x9e3779b97f4a7c15 >> (64 - stripeBits))
}
