// Package wire reads and writes the varints, byte strings and checksums that
// the store's file formats are made of.
package wire

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"

	"github.com/colomdb/colom/internal/base/entry"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the CRC32C of data.
func Checksum(data []byte) uint32 { return Extend(0, data) }

// Extend returns the CRC32C of the bytes that sum stands for, followed by data.
func Extend(sum uint32, data []byte) uint32 { return crc32.Update(sum, castagnoli, data) }

// AppendInt appends a count or a size as an unsigned varint.
func AppendInt(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

// AppendBytes appends data after its length.
func AppendBytes(dst, data []byte) []byte { return append(AppendInt(dst, len(data)), data...) }

// AppendSpan appends a span that is not empty. An open end is stored as empty.
func AppendSpan(dst []byte, s entry.Span) []byte {
	return AppendBytes(AppendBytes(dst, s.Start), s.End)
}

var (
	errShort = errors.New("a field runs past the end of its record")
	errRange = errors.New("a number is out of range")
)

// Reader consumes fields from a buffer. After the first failure every method
// returns zero, so a parser checks Err once at its end.
type Reader struct {
	rest []byte
	err  error
}

// NewReader returns a Reader of data. Slices that it returns point into data.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// Err returns the first failure.
func (r *Reader) Err() error { return r.err }

// Fail records a failure, unless there is an earlier one.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err, r.rest = err, nil
	}
}

// Rest returns what has not been consumed.
func (r *Reader) Rest() []byte { return r.rest }

// Take consumes n bytes.
func (r *Reader) Take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.Fail(errShort)
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

// Byte consumes one byte.
func (r *Reader) Byte() byte {
	if b := r.Take(1); len(b) == 1 {
		return b[0]
	}
	return 0
}

// Word consumes eight little-endian bytes.
func (r *Reader) Word() uint64 {
	if b := r.Take(8); len(b) == 8 {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

// Uint consumes an unsigned varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.Fail(errShort)
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// UintUpTo consumes an unsigned varint that may not exceed limit.
func (r *Reader) UintUpTo(limit uint64) uint64 {
	v := r.Uint()
	if v > limit {
		r.Fail(errRange)
		return 0
	}
	return v
}

// Int consumes an unsigned varint that may not exceed limit.
func (r *Reader) Int(limit int) int { return int(r.UintUpTo(uint64(max(limit, 0)))) }

// Int64 consumes an unsigned varint that fits an int64.
func (r *Reader) Int64() int64 { return int64(r.UintUpTo(math.MaxInt64)) }

// Space consumes a keyspace number.
func (r *Reader) Space() entry.Space { return entry.Space(r.UintUpTo(math.MaxUint32)) }

// Count consumes the length of a list whose items take at least a byte each,
// which bounds what the caller allocates by the size of the input.
func (r *Reader) Count() int { return r.Int(len(r.rest)) }

// Bytes consumes what AppendBytes wrote.
func (r *Reader) Bytes() []byte { return r.Take(r.Count()) }

// Span consumes what AppendSpan wrote.
func (r *Reader) Span() entry.Span {
	s := entry.Span{Start: r.Bytes(), End: r.Bytes()}
	if len(s.End) == 0 {
		s.End = nil
	}
	if s.Empty() {
		r.Fail(errors.New("a key range is reversed"))
	}
	return s
}
