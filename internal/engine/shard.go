package engine

import (
	"sync/atomic"
	"unsafe"
)

// A counter that all readers change is spread over shards, each in a cache line of its own,
// so that goroutines on different cores seldom write to the same line.
const (
	shardBits = 6
	shards    = 1 << shardBits
)

type shardCounter struct {
	_ [56]byte
	atomic.Int64
}

// myShard tends to be the same for one goroutine, and to differ between two. Any answer
// is correct, so it is enough to hash where the goroutine's stack lies; the address is never
// used as a pointer.
func myShard() int {
	var onStack byte
	place := uint64(uintptr(unsafe.Pointer(&onStack)) >> 11)
	return int(place * 0x9e3779b97f4a7c15 >> (64 - shardBits))
}
