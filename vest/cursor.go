package vest

import (
	"runtime/debug"
	"sync"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/run"
)

// cursor stands before a row of section n. The section is parsed when needed.
type cursor struct {
	reader  *reader
	purpose run.Purpose
	// plain says that the view sees every entry of the file.
	plain bool

	n, row int
	// section is nil, or section n.
	section *section

	scratch blockScratch
	// stored is the current section, unless the purpose is ForScan.
	stored storedSection
	ahead  readAhead
}

// scanCursors keeps the scratch memory of short scans from being made anew.
var scanCursors = sync.Pool{New: func() any { return new(cursor) }}

func (r *reader) NewCursor(purpose run.Purpose, seq uint64) run.Cursor {
	if purpose != run.ForScan {
		return &cursor{reader: r, purpose: purpose}
	}
	c := scanCursors.Get().(*cursor)
	c.reader = r
	c.plain = r.allVisible(seq)
	c.n, c.row = 0, 0
	return c
}

func (c *cursor) Close() {
	if c.purpose == run.ForScan {
		// A cursor in the pool must not keep a closed file's memory alive.
		c.reader = nil
		c.section = nil
		scanCursors.Put(c)
	}
}

func (c *cursor) moveTo(n, row int) {
	if n != c.n {
		c.section = nil
	}
	c.n, c.row = n, row
}

func (c *cursor) current() *section {
	if c.section == nil {
		if c.purpose != run.ForScan {
			c.section = c.stored.load(c.reader, c.n, &c.scratch)
		} else {
			c.section = c.reader.section(c.n)
		}
	}
	return c.section
}

func (c *cursor) Seek(key []byte) (err error) {
	defer fault.CatchFile(&err, c.reader, debug.SetPanicOnFault(true))
	n := c.reader.index.Floor(key)
	c.ahead = readAhead{}
	c.moveTo(max(n, 0), 0)
	if n >= 0 {
		c.row = c.current().seek(key)
	}
	return nil
}

func (c *cursor) SeekEnd() error {
	c.ahead = readAhead{}
	c.moveTo(len(c.reader.sections), 0)
	return nil
}

func (c *cursor) Next(limit int) (block run.Block, err error) {
	defer fault.CatchFile(&err, c.reader, debug.SetPanicOnFault(true))
	sections := c.reader.sections
	if c.section != nil && c.row == c.section.rows() {
		c.moveTo(c.n+1, 0)
	}
	if c.n == len(sections) {
		return block, nil
	}
	c.readAhead(1)
	s := c.current()
	start := c.row
	if c.purpose == run.ForCopy && start == 0 {
		c.row = s.rows()
		return c.stored.block(), nil
	}
	c.row = min(start+max(limit, 1), s.rows())
	for s.continuesKey(c.row) {
		c.row++
	}
	return c.block(start, c.row), nil
}

func (c *cursor) Prev(limit int) (block run.Block, err error) {
	defer fault.CatchFile(&err, c.reader, debug.SetPanicOnFault(true))
	if c.row == 0 {
		if c.n == 0 {
			return block, nil
		}
		c.moveTo(c.n-1, c.reader.sections[c.n-1].rows)
	}
	c.readAhead(-1)
	s := c.current()
	end := c.row
	c.row = max(end-max(limit, 1), 0)
	for s.continuesKey(c.row) {
		c.row--
	}
	return c.block(c.row, end), nil
}

// readAhead estimates where in the heaps the cursor is, as if all rows were of one size.
func (c *cursor) readAhead(step int64) {
	ref := &c.reader.sections[c.n]
	perRow := uint64(ref.tailHeap.end()-ref.valueHeap.offset) / uint64(ref.rows)
	c.ahead.advance(&c.reader.pages, ref.valueHeap.offset+int64(perRow)*int64(c.row), step)
}

func (c *cursor) block(lo, hi int) run.Block {
	plain := c.plain && c.section.simple
	return run.Block{Entries: c.section.decode(lo, hi, plain, &c.scratch), Plain: plain}
}
