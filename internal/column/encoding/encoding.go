// Package encoding stores columns of integers and of byte strings.
//
// An encoded column is a tag byte that names the encoding, then a structure that
// may hold further columns, each with an encoding of its own. The row count is
// kept by whoever holds the column. Bulk bytes go to a separate heap, so that a
// reader can load and check the structure whole, and the heap only where it
// reads. What many sections share, such as a symbol table, is a Table.
//
// An encoding is one file, and one row in catalog.go. Parsing checks the
// structure. What can only be found while reading a row is reported through
// package fault, or left to Go's bounds checks and found by a strict parse.
package encoding

import (
	"errors"

	"github.com/colomdb/colom/internal/base/fault"
)

// Ints is a column of integers. It is immutable.
type Ints interface {
	// At returns one row.
	At(row int) uint64
	// Decode fills dst with the rows that start at from.
	Decode(dst []uint64, from int)
	// String names the encoding, with those inside it.
	String() string
}

// Strings is a column of byte strings. It is immutable.
type Strings interface {
	// Append appends one row to dst. It may overwrite spare capacity beyond the row.
	Append(dst []byte, row int) []byte
	// String names the encoding, with the main ones inside it.
	String() string
}

// BatchDecoder is a Strings that has a faster way to many rows than one by one.
type BatchDecoder interface {
	Decode(from, n int, scratch *Scratch) List
}

// Verbatim is a Strings whose rows lie in the heap as they are, so that a
// reader can prefetch or compare one in place.
type Verbatim interface {
	// Extent returns where a row lies in the heap.
	Extent(row int) (offset, sizeBytes int)
	// Stride returns the offset of the first row and the size of each, if all
	// rows have the same size.
	Stride() (offset, sizeBytes int, ok bool)
	// Offsets returns where the rows start in the heap, and each row's offset from
	// there, if those are packed. The last offset is the end of the last row.
	Offsets() (start int, offsets *Packed)
}

// Locator is a column that can say which bytes of its structure some rows depend
// on, so that a reader can prefetch them.
type Locator interface {
	Near(lo, hi int) []byte
}

func near(column Ints, lo, hi int) []byte {
	if locator, ok := column.(Locator); ok {
		return locator.Near(lo, hi)
	}
	return nil
}

// Heap is the bulk bytes of one or more columns.
type Heap interface {
	// View returns a range, which the caller must not change.
	View(offset, sizeBytes int) []byte
	// Append appends a range to dst.
	Append(dst []byte, offset, sizeBytes int) []byte
}

// A column that is larger than this is only ever stored verbatim. A reader can so
// refuse one that unfolds to more, before it runs out of memory.
const (
	MaxEncodedRows  = 1 << 16
	MaxEncodedBytes = 72 << 20
)

// Encodable reports whether rows may be stored other than verbatim. Many large
// rows could become more columns than a reader will unfold.
func (l *List) Encodable() bool {
	const fewRows, fewBytes = 16, 2 << 20
	return l.Len() <= MaxEncodedRows && len(l.Data) <= MaxEncodedBytes && (l.Len() <= fewRows || len(l.Data) <= fewBytes)
}

var errUnfolds = errors.New("a column unfolds to more than any that is written")

// CheckUnfolded stops a read that has decoded more than a column can hold.
func CheckUnfolded(sizeBytes int) {
	if sizeBytes > MaxEncodedBytes {
		fault.Malformed(errUnfolds)
	}
}

// Scratch is memory that Decode reuses from call to call.
type Scratch struct {
	list  List
	inner *Scratch
}

func (s *Scratch) child() *Scratch {
	if s.inner == nil {
		s.inner = new(Scratch)
	}
	return s.inner
}

// Decode returns n rows that start at from. They may lie in the column's heap
// or in scratch, and are good until scratch is used again.
func Decode(column Strings, from, n int, scratch *Scratch) List {
	if batch, ok := column.(BatchDecoder); ok {
		return batch.Decode(from, n, scratch)
	}
	rows := &scratch.list
	rows.Reset()
	for row := from; row < from+n; row++ {
		rows.Data = column.Append(rows.Data, row)
		rows.EndRow()
		CheckUnfolded(len(rows.Data))
	}
	return *rows
}
