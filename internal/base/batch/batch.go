// Package batch is the stored form of a list of writes, as a user's batch
// holds it and as the log records it. Each write is
//
//	kind and flags (byte) | [keyspace] | [expiry] | key | [value]
//
// with numbers as varints and byte strings after their length. A Delete has no
// value. Writes take consecutive sequence numbers, which are not stored.
package batch

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

const (
	hasSpace  = 0x80
	hasExpiry = 0x40
	kindMask  = 0x3f
)

// SizeOf returns how many bytes Append adds.
func SizeOf(e *entry.Entry) int {
	size := 1 + varintBytes(uint64(len(e.Key))) + len(e.Key)
	if e.Space != 0 {
		size += varintBytes(uint64(e.Space))
	}
	if e.Expiry != 0 {
		size += varintBytes(uint64(e.Expiry))
	}
	if e.Kind != entry.Delete {
		size += varintBytes(uint64(len(e.Value))) + len(e.Value)
	}
	return size
}

func varintBytes(n uint64) int { return (bits.Len64(n|1) + 6) / 7 }

// Append appends a write.
func Append(dst []byte, e *entry.Entry) []byte {
	at := len(dst)
	dst = append(dst, byte(e.Kind))
	if e.Space != 0 {
		dst[at] |= hasSpace
		dst = binary.AppendUvarint(dst, uint64(e.Space))
	}
	if e.Expiry != 0 {
		dst[at] |= hasExpiry
		dst = binary.AppendUvarint(dst, uint64(e.Expiry))
	}
	dst = wire.AppendBytes(dst, e.Key)
	if e.Kind != entry.Delete {
		dst = wire.AppendBytes(dst, e.Value)
	}
	return dst
}

// Next consumes a write into e, whose key and value then point into r's buffer.
// It returns false at the end and on a failure, which r keeps.
func Next(r *wire.Reader, e *entry.Entry) bool {
	if len(r.Rest()) == 0 {
		return false
	}
	flags := r.Byte()
	*e = entry.Entry{Kind: entry.Kind(flags & kindMask)}
	if e.Kind < entry.Put || e.Kind > entry.DeleteRange {
		r.Fail(fault.Unknown("entry kind", uint64(e.Kind)))
	}
	if flags&hasSpace != 0 {
		e.Space = r.Space()
	}
	if flags&hasExpiry != 0 {
		e.Expiry = r.Int64()
	}
	e.Key = r.Take(r.Int(entry.MaxKeyBytes + 1)) // a range may start just after the longest key
	if e.Kind != entry.Delete {
		e.Value = r.Take(r.Int(entry.MaxValueBytes))
	}
	return r.Err() == nil
}

// Size is what a list of writes needs of a memtable.
type Size struct {
	// Writes counts all writes, and Ranges the range deletes among them.
	Writes, Ranges int
	// DataBytes is the size of their keys and values.
	DataBytes int
}

// Add counts a write.
func (s *Size) Add(e *entry.Entry) {
	s.Writes++
	s.DataBytes += len(e.Key) + len(e.Value)
	if e.Kind == entry.DeleteRange {
		s.Ranges++
	}
}

// Check parses writes that came from a file, and returns their size.
func Check(data []byte) (Size, error) {
	var (
		size Size
		e    entry.Entry
	)
	r := wire.NewReader(data)
	for Next(r, &e) {
		size.Add(&e)
		if e.Kind == entry.DeleteRange && e.Span().Empty() || e.Kind != entry.DeleteRange && len(e.Key) > entry.MaxKeyBytes {
			r.Fail(errors.New("a write has a key or a range that no store accepts"))
		}
	}
	return size, r.Err()
}

// Usage is what batches have put in a memtable.
type Usage struct {
	Writes, Keys int
	// Removals counts the writes that free space once compacted: deletes, range
	// deletes and puts with an expiry.
	Removals  int
	SizeBytes int
}
