package encoding

import (
	"errors"

	"github.com/colomdb/colom/internal/base/fault"
)

var errOffsets = errors.New("a column's offsets lie outside its bytes")

func encodePlain(e *Encoder, o *Output, n nesting, rows *List) bool {
	// The larger the rows, the less a few bits of their offsets are worth a slower read.
	n.reads += max(len(rows.Data), 8*e.MinSavingBytes) / 32
	o.verbatim(n, rows)
	return true
}

// verbatim appends a column as fixed if it can, and else as plain.
func (o *Output) verbatim(n nesting, rows *List) {
	tag := byte(tagFixed)
	for i, offset := range rows.Offsets {
		if offset != uint64(i)*rows.Offsets[1] {
			tag = tagPlain
			break
		}
	}
	o.tag(tag)
	o.count(len(rows.Data))
	o.Heap = append(o.Heap, rows.Data...)
	if tag == tagPlain {
		o.offsets(n, rows.Offsets)
	}
}

func (o *Output) offsets(n nesting, offsets []uint64) {
	if len(offsets) > MaxEncodedRows {
		o.Ints(offsets)
		return
	}
	n = n.ints().inner(tagIntDictionary, tagBitVector, tagPatched)
	n.depth = 0
	o.ints(n, offsets)
}

// fixed is rows of one size, end to end in the heap:
//
//	heap bytes (varint)
type fixed struct {
	heap         Heap
	start, width int
}

func parseFixed(p *Parser, rows int) Strings {
	start, sizeBytes := p.claimHeap()
	return &fixed{p.Heap, start, sizeBytes / max(rows, 1)}
}

func (c *fixed) Extent(row int) (offset, sizeBytes int) { return c.start + row*c.width, c.width }

func (c *fixed) Stride() (offset, sizeBytes int, ok bool) { return c.start, c.width, true }

func (*fixed) Offsets() (start int, offsets *Packed) { return 0, nil }

func (c *fixed) Append(dst []byte, row int) []byte {
	return c.heap.Append(dst, c.start+row*c.width, c.width)
}

func (c *fixed) Decode(from, n int, scratch *Scratch) List {
	offsets := Sized(scratch.list.Offsets, n+1)
	scratch.list.Offsets = offsets
	for i := range offsets {
		offsets[i] = uint64(i * c.width)
	}
	return List{c.heap.View(c.start+from*c.width, n*c.width), offsets}
}

func (*fixed) String() string { return "fixed" }

// plain is rows of any size, end to end in the heap:
//
//	heap bytes (varint) | offsets (Ints, one more than there are rows)
type plain struct {
	heap             Heap
	offsets          Ints
	start, sizeBytes int
}

func parsePlain(p *Parser, rows int) Strings {
	start, sizeBytes := p.claimHeap()
	return &plain{p.Heap, p.Ints(rows + 1), start, sizeBytes}
}

func (c *plain) between(start, end uint64) (offset, sizeBytes int) {
	if start > end || end > uint64(c.sizeBytes) {
		fault.Malformed(errOffsets)
	}
	return c.start + int(start), int(end - start)
}

func (c *plain) Extent(row int) (offset, sizeBytes int) {
	return c.between(c.offsets.At(row), c.offsets.At(row+1))
}

func (c *plain) Near(lo, hi int) []byte { return near(c.offsets, lo, hi+1) }

func (c *plain) Offsets() (start int, offsets *Packed) {
	offsets, _ = c.offsets.(*Packed)
	return c.start, offsets
}

func (*plain) Stride() (offset, sizeBytes int, ok bool) { return 0, 0, false }

func (c *plain) Append(dst []byte, row int) []byte {
	offset, sizeBytes := c.Extent(row)
	return c.heap.Append(dst, offset, sizeBytes)
}

func (c *plain) Decode(from, n int, scratch *Scratch) List {
	offsets := Sized(scratch.list.Offsets, n+1)
	scratch.list.Offsets = offsets
	c.offsets.Decode(offsets, from)
	first := offsets[0]
	data := c.heap.View(c.between(first, offsets[n]))
	for i := range offsets {
		offsets[i] -= first
	}
	return List{data[:len(data):len(data)], offsets}
}

func (c *plain) String() string { return "plain(" + c.offsets.String() + ")" }

// coded is the verbatim rows inside an encoding that codes each row on its own.
type coded struct {
	heap Heap
	rows Verbatim
}

// coded consumes what Output.verbatim wrote.
func (p *Parser) coded(rows int) coded {
	column, ok := p.Strings(rows).(Verbatim)
	if !ok {
		p.Fail(errors.New("coded rows are encoded again"))
	}
	return coded{p.Heap, column}
}

func (c coded) at(row int) []byte { return c.heap.View(c.rows.Extent(row)) }

// Near implements Locator for the encoding around it.
func (c coded) Near(lo, hi int) []byte {
	if locator, ok := c.rows.(Locator); ok {
		return locator.Near(lo, hi)
	}
	return nil
}
