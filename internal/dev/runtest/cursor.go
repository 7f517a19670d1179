package runtest

import (
	"bytes"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
)

// Cursor is a run.Cursor over a slice. It promises no more than the contract does: each
// call spoils the last block, and what a Plain block need not set is set wrong.
type Cursor struct {
	// Entries is in order.
	Entries []entry.Entry
	// MaxBlock, if not zero, ends blocks before their limit.
	MaxBlock int
	// Plain, if set, says of a block of puts, of distinct keys and with no expiry,
	// whether to hand it out as Plain.
	Plain func(block []entry.Entry) bool
	// Encoded hands out each block as a run.Section.
	Encoded bool
	// Fail, if set, is asked at each seek, read and decoding. Its error is the call's.
	Fail func() error

	// Read counts the entries of all blocks, and Closes the calls of Close.
	Read, Closes int

	gap  int
	lent []entry.Entry
	// lentBytes is the keys and values of lent, which its holder may overwrite.
	lentBytes [][]byte
}

func (c *Cursor) failure() error {
	if c.Fail == nil {
		return nil
	}
	return c.Fail()
}

func (c *Cursor) spoil() {
	for _, data := range c.lentBytes {
		for i := range data {
			data[i] = '?'
		}
	}
	clear(c.lent)
	c.lent = nil
	c.lentBytes = nil
}

// lend returns copies of entries, which the cursor's next call spoils.
func (c *Cursor) lend(entries []entry.Entry) []entry.Entry {
	c.lent = AppendCopies(nil, entries)
	for _, e := range c.lent {
		c.lentBytes = append(c.lentBytes, e.Key, e.Value)
	}
	return c.lent
}

// Seek implements run.Cursor.
func (c *Cursor) Seek(key []byte) error {
	c.spoil()
	c.gap = (&model{entries: c.Entries}).gap(key)
	return c.failure()
}

// SeekEnd implements run.Cursor.
func (c *Cursor) SeekEnd() error {
	c.spoil()
	c.gap = len(c.Entries)
	return c.failure()
}

// Next implements run.Cursor.
func (c *Cursor) Next(limit int) (run.Block, error) { return c.move(limit, 1) }

// Prev implements run.Cursor.
func (c *Cursor) Prev(limit int) (run.Block, error) { return c.move(limit, -1) }

func (c *Cursor) move(limit, step int) (run.Block, error) {
	c.spoil()
	if err := c.failure(); err != nil {
		return run.Block{}, err
	}
	if c.MaxBlock > 0 {
		limit = min(limit, c.MaxBlock)
	}
	from := c.gap
	c.gap = min(max(from+step*limit, 0), len(c.Entries))
	for (&model{entries: c.Entries}).splitsKey(c.gap) {
		c.gap += step
	}
	entries := c.Entries[min(from, c.gap):max(from, c.gap)]
	c.Read += len(entries)
	if len(entries) == 0 {
		return run.Block{}, nil
	}
	if c.Encoded {
		bounds := []entry.Entry{{Key: entries[0].Key}, {Key: entries[len(entries)-1].Key}}
		return run.Block{Entries: c.lend(bounds), Section: section{c, entries}}, nil
	}
	block := run.Block{Entries: c.lend(entries), Plain: c.Plain != nil && onlyLastingPuts(entries) && c.Plain(entries)}
	if block.Plain {
		for i, e := range block.Entries {
			block.Entries[i] = entry.Entry{Key: e.Key, Value: e.Value, Seq: entry.MaxSeq, Expiry: 1, Kind: entry.Delete}
		}
	}
	return block, nil
}

func onlyLastingPuts(entries []entry.Entry) bool {
	for i, e := range entries {
		if e.Kind != entry.Put || e.Expiry != 0 || i > 0 && bytes.Equal(e.Key, entries[i-1].Key) {
			return false
		}
	}
	return true
}

// Close implements run.Cursor.
func (c *Cursor) Close() {
	c.spoil()
	c.Closes++
}

// section is a block of a Cursor that is Encoded.
type section struct {
	cursor  *Cursor
	entries []entry.Entry
}

func (s section) Entries() ([]entry.Entry, error) {
	if err := s.cursor.failure(); err != nil {
		return nil, err
	}
	return s.cursor.lend(s.entries), nil
}

func (s section) Outline() ([]entry.Entry, error) {
	entries, err := s.Entries()
	for i := range entries {
		entries[i].Value = nil
	}
	return entries, err
}
