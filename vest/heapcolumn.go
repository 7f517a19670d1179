package vest

import (
	"bytes"
	"sync"

	"github.com/colomdb/colom/internal/column/encoding"
)

// heapColumn is the tails or the values of a section, with short cuts for rows
// that lie in the heap as they are.
type heapColumn struct {
	// width is the size of every row if they are alike and verbatim, else -1.
	// The first is then at start.
	width, start int
	heap         heap
	// offsets is a copy of those of rows of any size, if it has any. That spares a
	// lookup two pointers, each of which is likely a cache miss.
	offsets  encoding.Packed
	column   encoding.Strings
	verbatim encoding.Verbatim
	locator  encoding.Locator
}

func (c *heapColumn) set(column encoding.Strings) {
	c.column = column
	c.width = -1
	c.locator, _ = column.(encoding.Locator)
	c.verbatim, _ = column.(encoding.Verbatim)
	if c.verbatim == nil {
		return
	}
	if start, width, ok := c.verbatim.Stride(); ok {
		c.start = start
		c.width = width
		return
	}
	if start, offsets := c.verbatim.Offsets(); offsets != nil {
		c.start = start
		c.offsets = *offsets
	}
}

// rows returns n rows of a column that has a width.
func (c *heapColumn) rows(from, n int) []byte { return c.heap.View(c.start+from*c.width, n*c.width) }

// extent returns where a row lies in the heap, if it lies there as it is.
func (c *heapColumn) extent(row int) (offset, sizeBytes int, verbatim bool) {
	if c.width >= 0 {
		return c.start + row*c.width, c.width, true
	}
	if c.offsets.Bits.Len() > 0 {
		start := c.offsets.At(row)
		end := c.offsets.At(row + 1)
		if start <= end && end <= uint64(c.heap.sizeBytes-c.start) { // or Extent says what is wrong
			return c.start + int(start), int(end - start), true
		}
	}
	if c.verbatim != nil {
		offset, sizeBytes = c.verbatim.Extent(row)
	}
	return offset, sizeBytes, c.verbatim != nil
}

// nearIndex returns the bytes that say where the rows from lo up to hi are, if there are such.
func (c *heapColumn) nearIndex(lo, hi int) []byte {
	if c.offsets.Bits.Len() > 0 {
		return c.offsets.Near(lo, hi+1)
	}
	if c.locator == nil {
		return nil
	}
	return c.locator.Near(lo, hi)
}

// near returns the first bytes of a row, unchecked, if they can be prefetched.
func (c *heapColumn) near(row int) []byte { return c.nearRows(row, row+1) }

// nearRows is near for the rows from lo up to hi.
func (c *heapColumn) nearRows(lo, hi int) []byte {
	const maxBytes = 1024
	p := c.heap.pages
	if c.width == 0 || p == nil || p.mapped == nil {
		return nil
	}
	offset, sizeBytes, ok := c.extent(lo)
	if !ok {
		return nil
	}
	if hi > lo+1 {
		last, lastBytes, _ := c.extent(hi - 1)
		sizeBytes = last + lastBytes - offset
	}
	at := c.heap.offset + int64(offset)
	if p.cold.Load() {
		p.announce(at, sizeBytes)
	}
	return p.mapped[at:][:min(sizeBytes, maxBytes)]
}

func (c *heapColumn) append(dst []byte, row int) []byte {
	if offset, sizeBytes, ok := c.extent(row); ok {
		return c.heap.Append(dst, offset, sizeBytes)
	}
	return c.column.Append(dst, row)
}

// rowBuffers lends memory for bytes that are needed only within one call.
var rowBuffers = sync.Pool{New: func() any { return new([]byte) }}

// compare compares a row with other: in place if a view of it costs no allocation.
func (c *heapColumn) compare(row int, other []byte) int {
	if p := c.heap.pages; c.width == 0 || p == nil || p.mapped != nil {
		if offset, sizeBytes, ok := c.extent(row); ok {
			return bytes.Compare(c.heap.View(offset, sizeBytes), other)
		}
	}
	buffer := rowBuffers.Get().(*[]byte)
	*buffer = c.append((*buffer)[:0], row)
	order := bytes.Compare(*buffer, other)
	rowBuffers.Put(buffer)
	return order
}
