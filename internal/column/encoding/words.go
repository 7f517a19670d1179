package encoding

import (
	"encoding/binary"

	"github.com/colomdb/colom/internal/base/entry"
)

const maxWordsBytes = 32

// bigEndian, which is named words, is rows of one size that are binary numbers, as big-endian integers:
//
//	row size | for each 8 bytes, the first of them fewer: values (Ints)
//
// A fast file has no use for it: its key heads are such integers already, and a value
// that small is better read in place.
type bigEndian struct {
	sizeBytes int
	columns   []Ints
}

func worthWords(f *stringFeatures) bool {
	return f.meanBytes <= maxWordsBytes && f.sampledBytes == f.sampled*f.meanBytes
}

// firstWordBytes is the size of the first number. Keys end with their fastest-changing
// number, so the others are counted from the end.
func firstWordBytes(sizeBytes int) int { return (sizeBytes-1)%8 + 1 }

func encodeWords(_ *Encoder, o *Output, n nesting, rows *List) bool {
	size := len(rows.At(0))
	if size == 0 || size > maxWordsBytes {
		return false
	}
	for row, offset := range rows.Offsets {
		if offset != uint64(row*size) {
			return false
		}
	}
	o.tag(tagWords)
	o.count(size)
	values := make([]uint64, rows.Len())
	for at, width := 0, firstWordBytes(size); at < size; at, width = at+width, 8 {
		for row := range values {
			values[row] = entry.Word(rows.At(row), at) >> (64 - 8*width)
		}
		o.ints(n.ints(), values)
	}
	return true
}

func parseWords(p *Parser, rows int) Strings {
	c := &bigEndian{sizeBytes: p.Int(maxWordsBytes)}
	for range (c.sizeBytes + 7) / 8 {
		c.columns = append(c.columns, p.Ints(rows))
	}
	return c
}

func (c *bigEndian) Append(dst []byte, row int) []byte {
	var word [8]byte
	width := firstWordBytes(c.sizeBytes)
	for _, column := range c.columns {
		binary.BigEndian.PutUint64(word[:], column.At(row))
		dst, width = append(dst, word[8-width:]...), 8
	}
	return dst
}

// Decode implements BatchDecoder. It matters for columns of differences, which reach
// a single row only through all before it.
func (c *bigEndian) Decode(from, n int, scratch *Scratch) List {
	var word [8]byte
	rows, size := &scratch.list, c.sizeBytes
	rows.Data, rows.Offsets = Sized(rows.Data, n*size), Sized(rows.Offsets, n+1)
	at, width := 0, firstWordBytes(size)
	for _, column := range c.columns {
		column.Decode(rows.Offsets[:n], from)
		for row, value := range rows.Offsets[:n] {
			binary.BigEndian.PutUint64(word[:], value)
			copy(rows.Data[row*size+at:], word[8-width:])
		}
		at, width = at+width, 8
	}
	for row := range rows.Offsets {
		rows.Offsets[row] = uint64(row * size)
	}
	return *rows
}

func (*bigEndian) String() string { return "words" }
