package sstable

import (
	"bytes"
	"context"
	"slices"
	"sync"

	table "github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/block"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
)

// lendBytes is the size from which a value costs more to copy than to return in
// a block that ends with it, while Pebble's iterator still holds it.
const lendBytes = dataBlockBytes / 2

// place says where a cursor's gap is.
type place uint8

const (
	// exhausted has nothing more in the direction of travel.
	exhausted place = iota
	// atTarget and atEnd have not moved the iterator yet, since only the first
	// Next or Prev tells which side of the gap is wanted.
	atTarget
	atEnd
	// beforeRow has yet to return the iterator's row; pastRow has returned it.
	beforeRow
	pastRow
)

type cursor struct {
	reader  *reader
	purpose run.Purpose
	seq     uint64

	// iter is nil until the first read, and after an error.
	iter table.Iterator
	// buffers stands in for the cache under ForMerge.
	buffers block.BufferPool
	place   place
	target  []byte
	row     row
	err     error

	entries []entry.Entry
	// used is the most that entries has held since the cursor left the pool.
	used int
	// arena holds the bytes of entries, since Pebble reuses its key on every
	// move and releases a block on leaving it.
	arena []byte
}

var cursors = sync.Pool{New: func() any { return new(cursor) }}

func (r *reader) NewCursor(purpose run.Purpose, seq uint64) run.Cursor {
	c := cursors.Get().(*cursor)
	c.reader, c.purpose, c.seq = r, purpose, seq
	return c
}

func (c *cursor) Seek(key []byte) error {
	c.target = append(append(c.target[:0], c.reader.prefix...), key...)
	c.place, c.err = atTarget, nil
	return nil
}

func (c *cursor) SeekEnd() error {
	c.place, c.err = atEnd, nil
	return nil
}

func (c *cursor) Next(limit int) (run.Block, error) { return c.read(limit, false) }

func (c *cursor) Prev(limit int) (run.Block, error) {
	b, err := c.read(limit, true)
	slices.Reverse(b.Entries)
	return b, err
}

// read returns entries in the order of travel. An error stays until a seek.
func (c *cursor) read(limit int, backward bool) (run.Block, error) {
	if c.err != nil || c.place == exhausted || c.reader.tail.info.Entries == 0 {
		return run.Block{}, c.err
	}
	if c.iter == nil {
		if c.err = c.openIter(); c.err != nil {
			c.closeIter()
			return run.Block{}, c.err
		}
	}
	var plain bool
	plain, c.err = c.fill(limit, backward)
	c.used = max(c.used, len(c.entries))
	if c.err != nil {
		c.closeIter()
		return run.Block{}, c.err
	}
	return run.Block{Entries: c.entries, Plain: plain}, nil
}

func (c *cursor) openIter() (err error) {
	r := c.reader
	from, options := r.table, table.IterOptions{}
	if c.purpose != run.ForScan {
		// A table that has a cache takes blocks from it unchecked, so a merge
		// opens its own. That one holds nothing to close.
		from, err = r.openTable(&source{file: r.file, tail: r.tail, sequential: true}, block.ReaderOptions{})
		if err != nil {
			return err
		}
		// Two index blocks, and two data blocks of which one may be compressed.
		c.buffers.Init(5)
		options.Env.Block.BufferPool = &c.buffers
	}
	defer r.explain(&err)
	c.iter, err = from.NewPointIter(context.Background(), options)
	return err
}

func (c *cursor) fill(limit int, backward bool) (plain bool, err error) {
	defer c.reader.explain(&err)
	c.entries, c.arena = c.entries[:0], c.arena[:0]
	info, prefixBytes := &c.reader.tail.info, len(c.reader.prefix)
	// With one version of each key, a block can end without a look at the next row.
	distinct := info.Shadowed == 0
	plain = c.purpose == run.ForScan && info.Tombstones == 0
	for full := false; !full || !distinct; {
		if !c.advance(backward) {
			c.place = exhausted
			return plain, c.iter.Error()
		}
		c.place = beforeRow
		key, n := c.row.key.UserKey[prefixBytes:], len(c.entries)
		repeated := !distinct && n > 0 && bytes.Equal(key, c.entries[n-1].Key)
		if full && !repeated {
			break
		}
		c.place = pastRow
		c.entries = append(c.entries, entry.Entry{Key: c.keep(key)})
		e := &c.entries[n]
		if err := c.row.decode(e); err != nil {
			return false, c.reader.malformed(err)
		}
		plain = plain && !repeated && e.Kind == entry.Put && e.Expiry == 0 && e.Seq <= c.seq
		if distinct && len(e.Value) >= lendBytes {
			e.Value = slices.Clip(e.Value)
			break
		}
		e.Value = c.keep(e.Value)
		full = n+1 >= limit || len(c.arena) >= run.BlockBytes
	}
	return plain, nil
}

// keep copies data into the arena. If that grows, earlier copies stay good in
// its old memory.
func (c *cursor) keep(data []byte) []byte {
	start := len(c.arena)
	c.arena = append(c.arena, data...)
	return slices.Clip(c.arena[start:])
}

// advance loads the row beyond the gap, and reports whether there is one. Each
// case unpacks its own result because Pebble does not export the type.
func (c *cursor) advance(backward bool) bool {
	switch {
	case c.place == pastRow && !backward:
		kv := c.iter.Next()
		return kv != nil && c.load(kv.K, kv.InPlaceValue())
	case c.place == pastRow:
		kv := c.iter.Prev()
		return kv != nil && c.load(kv.K, kv.InPlaceValue())
	case c.place == atTarget && !backward:
		kv := c.iter.SeekGE(c.target, 0)
		return kv != nil && c.load(kv.K, kv.InPlaceValue())
	case c.place == atTarget:
		kv := c.iter.SeekLT(c.target, 0)
		return kv != nil && c.load(kv.K, kv.InPlaceValue())
	case c.place == atEnd && backward:
		kv := c.iter.Last()
		return kv != nil && c.load(kv.K, kv.InPlaceValue())
	}
	return c.place == beforeRow
}

func (c *cursor) load(key table.InternalKey, value []byte) bool {
	c.row = row{key, value}
	return true
}

func (c *cursor) closeIter() {
	if c.iter != nil {
		// Close only repeats an error that a read has returned.
		_ = c.iter.Close()
	}
	c.iter, c.row = nil, row{}
	c.buffers.Release()
}

func (c *cursor) Close() {
	c.closeIter()
	// The pool is to keep no pointer to a released block or an outgrown arena.
	clear(c.entries[:c.used])
	*c = cursor{target: c.target, entries: c.entries[:0], arena: c.arena}
	if cap(c.arena) <= 2*run.BlockBytes {
		cursors.Put(c)
	}
}
