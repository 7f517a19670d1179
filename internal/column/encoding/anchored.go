package encoding

import (
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
)

// anchorRows is how many rows share an anchor.
const anchorRows = 8

// anchored is front coding with random access. Every eighth row is an anchor, and
// is stored whole. The others leave out the start that they share with theirs.
//
//	shared bytes (Ints) | the rest (Strings)
type anchored struct {
	shared Ints
	rests  Strings
}

func worthAnchored(f *stringFeatures) bool { return f.sharedBytes >= 3*f.sampled }

func encodeAnchored(e *Encoder, o *Output, n nesting, rows *List) bool {
	e.withoutPrefixes(o, n, rows, tagAnchored, func(row int) int { return row - row%anchorRows })
	return true
}

// withoutPrefixes writes each row less what it shares with the row that base names,
// or whole if that is the row itself.
func (e *Encoder) withoutPrefixes(o *Output, n nesting, rows *List, tag byte, base func(row int) int) {
	rests := List{Data: make([]byte, 0, len(rows.Data))}
	shared := make([]uint64, rows.Len())
	for row := range shared {
		if other := base(row); other != row {
			shared[row] = uint64(entry.SharedPrefix(rows.At(other), rows.At(row)))
		}
		rests.Add(rows.At(row)[shared[row]:])
	}
	o.tag(tag)
	o.ints(n.ints(), shared)
	e.child(tag, 0).strings(o, n.inner(tagFront, tagAnchored, tagPattern), &rests)
}

func parseAnchored(p *Parser, rows int) Strings { return &anchored{p.Ints(rows), p.Strings(rows)} }

// prefixBuffers hold the rows that another borrows from, which may be longer than it.
var prefixBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c *anchored) Append(dst []byte, row int) []byte {
	if shared := c.shared.At(row); shared > 0 {
		anchor := prefixBuffers.Get().(*[]byte)
		*anchor = c.rests.Append((*anchor)[:0], row-row%anchorRows)
		dst = append(dst, (*anchor)[:checkedRow(shared, len(*anchor)+1)]...)
		prefixBuffers.Put(anchor)
	}
	return c.rests.Append(dst, row)
}

func (c *anchored) Decode(from, n int, scratch *Scratch) List {
	first := from - from%anchorRows
	rows, rests := &scratch.list, Decode(c.rests, first, from+n-first, scratch.child())
	rows.Reset()
	for i := from - first; i < rests.Len(); i++ {
		anchor := rests.At(i - i%anchorRows)
		rows.Data = append(append(rows.Data, anchor[:checkedRow(c.shared.At(first+i), len(anchor)+1)]...), rests.At(i)...)
		rows.EndRow()
		CheckUnfolded(len(rows.Data))
	}
	return *rows
}

func (c *anchored) String() string { return "anchored(" + c.rests.String() + ")" }
