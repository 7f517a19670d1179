package memtable

import (
	"bytes"
	"slices"
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
)

// cursor merges the segments of a keyspace.
type cursor struct {
	arena arena
	views []uint64
	// gaps[i] is how many keys of segments[i] lie before the cursor.
	segments []segment
	gaps     []int
	entries  []entry.Entry
}

var cursors = sync.Pool{New: func() any { return new(cursor) }}

// NewCursor returns a cursor over a keyspace. Of each key it yields the versions
// that views at the given rising sequence numbers see.
func (t *Table) NewCursor(space entry.Space, views ...uint64) run.Cursor {
	c := cursors.Get().(*cursor)
	c.arena = t.arena
	c.views = append(c.views[:0], views...)
	c.segments = t.segments(space)
	c.gaps = append(c.gaps[:0], make([]int, len(c.segments))...)
	return c
}

func (c *cursor) Close() {
	c.arena, c.segments = nil, nil
	cursors.Put(c)
}

func (c *cursor) Seek(key []byte) error {
	for i, s := range c.segments {
		c.gaps[i] = c.arena.search(s, key)
	}
	return nil
}

func (c *cursor) SeekEnd() error {
	for i, s := range c.segments {
		c.gaps[i] = len(s.items)
	}
	return nil
}

func (c *cursor) Next(limit int) (run.Block, error) { return run.Block{Entries: c.read(limit, 1)}, nil }

func (c *cursor) Prev(limit int) (run.Block, error) {
	entries := c.read(limit, -1)
	slices.Reverse(entries)
	return run.Block{Entries: entries}, nil
}

// read returns the entries in the order of a walk in the direction of step.
func (c *cursor) read(limit, step int) []entry.Entry {
	const prefetchBytes = 192
	c.entries = c.entries[:0]
	for i, s := range c.segments[:min(len(c.segments), 2)] { // the others are small, and recent
		for n, at := 0, c.gaps[i]+step>>1; n < min(limit, lookAhead)>>(2*i) && at >= 0 && at < len(s.items); n, at = n+1, at+step {
			c.arena.prefetch(s.items[at].first, prefetchBytes)
		}
	}
	for len(c.entries) < max(limit, 1) {
		best, bestAt := -1, 0
		for i, s := range c.segments {
			at := c.gaps[i] + step>>1
			if at < 0 || at == len(s.items) {
				continue
			}
			if best < 0 || step*bytes.Compare(c.arena.key(s.items[at].first), c.arena.key(c.segments[best].items[bestAt].first)) < 0 {
				best, bestAt = i, at
			}
		}
		if best < 0 {
			break
		}
		c.gaps[best] += step
		items := c.segments[best].items
		if ahead := bestAt + step*lookAhead; limit > lookAhead && ahead >= 0 && ahead < len(items) {
			c.arena.prefetch(items[ahead].first, prefetchBytes)
		}
		start := len(c.entries)
		c.appendVersions(items[bestAt].first)
		if step < 0 {
			slices.Reverse(c.entries[start:])
		}
	}
	return c.entries
}

func (c *cursor) appendVersions(first ref) {
	at := ref(c.arena.record(first).link.Load())
	for views := c.views; len(views) > 0; {
		at = c.arena.visible(at, views[len(views)-1])
		if at == 0 {
			return
		}
		e := c.arena.entry(at)
		c.entries = append(c.entries, e)
		older, _ := slices.BinarySearch(views, e.Seq)
		views = views[:older]
	}
}
