package vest

import (
	"encoding/binary"
	"errors"
	"math"
	"unsafe"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
)

// chunkBytes is what one step copies. A short copy costs less as a few whole
// chunks, which overrun its end, than as a call that gets the length right.
const chunkBytes = 32

// copyOver copies sizeBytes, and up to a chunk more.
func copyOver(to, from unsafe.Pointer, sizeBytes uintptr) {
	for at := uintptr(0); at < sizeBytes; at += chunkBytes {
		// The compiler makes a call of a single move this long.
		dst := (*[2][16]byte)(unsafe.Add(to, at))
		src := (*[2][16]byte)(unsafe.Add(from, at))
		dst[0] = src[0]
		dst[1] = src[1]
	}
}

// keyScratch is the memory that decode reuses.
type keyScratch struct {
	ints  []uint64
	tails encoding.Scratch
	// template is a copy with a chunk of room after it.
	template, data []byte
}

// stemMaker writes stems: the template, and then the pieces of the head.
type stemMaker struct {
	template unsafe.Pointer
	bytes    uintptr
	pieces   []pieceWord
}

// pieceWord moves a piece of a head into the word at offset at of a key.
type pieceWord struct {
	at    uintptr
	mask  uint64
	shift uint8
}

// decode sets the keys of entries to those of the rows that start at from.
//
// This is the inner loop of every scan, so it goes without most bounds checks.
// That is sound because the pieces were checked to lie in the stem, each tail is
// cut from its column by a checked slice expression, the tails together are no
// longer than that column, and both buffers have a chunk to spare at their end.
func (c *keyColumn) decode(entries []entry.Entry, from int, s *keyScratch) {
	n := len(entries)
	s.ints = encoding.Sized(s.ints, n)
	c.heads.Decode(s.ints, from)
	var tails encoding.List
	if c.tails.width < 0 {
		tails = encoding.Decode(c.tails.column, from, n, &s.tails)
	} else {
		tails.Data = c.tails.rows(from, n)
	}
	if int64(n)*int64(c.stemBytes) > maxStemsBytes {
		fault.Malformed(errors.New("a section's stems unfold to more than any that is written"))
	}
	s.data = encoding.Sized(s.data, n*c.stemBytes+len(tails.Data)+chunkBytes)
	s.template = encoding.Sized(s.template, c.stemBytes+chunkBytes)
	copy(s.template, c.template)

	var words [maxHeadBytes]pieceWord
	shift := 64 - c.headBits
	for i, piece := range c.pieces[:c.pieceCount] {
		words[i] = pieceWord{at: uintptr(piece.at), mask: ^(math.MaxUint64 >> piece.bits), shift: shift}
		shift += piece.bits
	}
	maker := stemMaker{template: unsafe.Pointer(&s.template[0]), bytes: uintptr(c.stemBytes), pieces: words[:c.pieceCount]}
	if c.tails.width == 0 && c.stemBytes <= 8 && c.pieceCount == 1 {
		maker.fillWords(entries, s.ints, s.data)
	} else {
		maker.fill(entries, s.ints, s.data, &tails, c.tails.width)
	}
	if c.lacking != nil {
		c.lacking.Decode(s.ints, from)
		for i, lacking := range s.ints {
			key := entries[i].Key
			entries[i].Key = key[:uint64(len(key))-lacking]
		}
	}
}

// fillWords makes keys that each fit one word, as integers do. The word of a shorter key
// runs over into the place of the next, so they are written in rising order.
func (m *stemMaker) fillWords(entries []entry.Entry, heads []uint64, data []byte) {
	piece := m.pieces[0]
	size := int(m.bytes)
	template := entry.Word(unsafe.Slice((*byte)(m.template), size), 0)
	shift := (piece.shift - 8*uint8(piece.at)) & 63
	heads = heads[:len(entries)]
	for i := range entries {
		key := data[i*size:][:8]
		binary.BigEndian.PutUint64(key, template|heads[i]<<shift)
		entries[i].Key = key[:size:size]
	}
}

// fill makes keys of any kind. tailWidth is negative if the tails have offsets.
//
// It makes a pass for each part of the keys. Each loop then fits in registers, which
// matters more than the passes do, as the keys stay in the first cache.
func (m *stemMaker) fill(entries []entry.Entry, heads []uint64, data []byte, tails *encoding.List, tailWidth int) {
	if tailWidth < 0 {
		m.layOutUneven(entries, unsafe.Pointer(&data[0]), tails)
	} else {
		m.layOutEven(entries, unsafe.Pointer(&data[0]), tails.Data[:len(entries)*tailWidth], uintptr(tailWidth))
	}
	for _, piece := range m.pieces {
		piece.set(entries, heads)
	}
}

// set puts a piece of the heads in the places that the template has left zero.
func (p pieceWord) set(entries []entry.Entry, heads []uint64) {
	heads = heads[:len(entries)]
	for i := range entries {
		word := (*[8]byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(entries[i].Key)), p.at))[:]
		binary.BigEndian.PutUint64(word, binary.BigEndian.Uint64(word)|heads[i]<<(p.shift&63)&p.mask)
	}
}

// layOutEven writes the template and the tail of keys that are all of one size.
//
// Each copy may overrun its end. What it spoils is written afterwards: the tail after
// the template, and the next key after this one.
func (m *stemMaker) layOutEven(entries []entry.Entry, key unsafe.Pointer, tails []byte, width uintptr) {
	template := m.template
	stemBytes := m.bytes
	for i := range entries {
		copyOver(key, template, stemBytes)
		copyTail(unsafe.Add(key, stemBytes), tails, width)
		entries[i].Key = bytesAt(key, stemBytes+width)
		key = unsafe.Add(key, stemBytes+width)
		tails = tails[width:]
	}
}

// layOutUneven is layOutEven for tails of any size.
func (m *stemMaker) layOutUneven(entries []entry.Entry, key unsafe.Pointer, tails *encoding.List) {
	template := m.template
	stemBytes := m.bytes
	rest := tails.Data
	offsets := tails.Offsets[:len(entries)+1]
	for i := range entries {
		width := offsets[i+1] - offsets[i]
		if width > uint64(len(rest)) {
			fault.Malformed(errTail)
		}
		copyOver(key, template, stemBytes)
		copyTail(unsafe.Add(key, stemBytes), rest, uintptr(width))
		entries[i].Key = bytesAt(key, stemBytes+uintptr(width))
		key = unsafe.Add(key, stemBytes+uintptr(width))
		rest = rest[width:]
	}
}

var errTail = errors.New("a key's tail lies outside its column")

// bytesAt is unsafe.Slice without its checks for overflow.
func bytesAt(p unsafe.Pointer, sizeBytes uintptr) []byte {
	return (*[math.MaxInt32]byte)(p)[:sizeBytes:sizeBytes]
}

// copyTail copies the first width bytes of rest, and reads nothing outside it.
func copyTail(to unsafe.Pointer, rest []byte, width uintptr) {
	if width+chunkBytes <= uintptr(len(rest)) {
		copyOver(to, unsafe.Pointer(unsafe.SliceData(rest)), width)
	} else {
		copy(bytesAt(to, width), rest)
	}
}
