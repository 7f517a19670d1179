// Package prefetch asks the processor to start loading memory, so that several
// cache misses overlap. A prefetch never faults, whatever it points at, and so the
// unsafe pointers here are never dereferenced.
package prefetch

import "unsafe"

const lineBytes = 64

// Bytes prefetches all of data. Callers keep it to a few hundred bytes.
func Bytes(data []byte) {
	if len(data) > 0 {
		lines(unsafe.Pointer(unsafe.SliceData(data)), uintptr(len(data)), lineBytes)
	}
}

// Rows prefetches the start of each row of data. The processor fetches the rest
// of a row by itself, if that is read.
func Rows(data []byte, rowBytes int) {
	if len(data) > 0 {
		lines(unsafe.Pointer(unsafe.SliceData(data)), uintptr(len(data)), uintptr(max(rowBytes, lineBytes)))
	}
}

// Value prefetches *p.
func Value[T any](p *T) { lines(unsafe.Pointer(p), unsafe.Sizeof(*p), lineBytes) }

// Leading returns the first bytes of *p, to be prefetched and for nothing else.
func Leading[T any](p *T, sizeBytes uintptr) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(p)), min(sizeBytes, unsafe.Sizeof(*p)))
}

// Starts prefetches the first line of each range, in one go. A prefetch that misses
// the TLB holds up the instructions behind it, so only neighbouring ones overlap.
func Starts(ranges [][]byte) {
	if len(ranges) > 0 {
		firstLines(&ranges[0], len(ranges))
	}
}

// Queue gathers ranges to prefetch them whole, their Starts first.
type Queue struct {
	ranges [96][]byte
	n      int
}

// Add enters a range, which may be empty.
func (q *Queue) Add(data []byte) {
	if len(data) > 0 && q.n < len(q.ranges) {
		q.ranges[q.n] = data
		q.n++
	}
}

// Issue prefetches the ranges, and empties the queue.
func (q *Queue) Issue() {
	Starts(q.ranges[:q.n])
	for _, data := range q.ranges[:q.n] {
		Bytes(data)
	}
	q.n = 0
}
