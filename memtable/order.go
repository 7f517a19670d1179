package memtable

import (
	"bytes"
	"maps"
	"slices"
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
)

// order is the sorted order of a table's keys, as far as readers have needed it.
// The writer never takes its lock.
type order struct {
	mu sync.Mutex
	// end is the offset up to which records have been entered in spaces.
	end    int
	spaces map[entry.Space]*spaceOrder
}

type spaceOrder struct {
	// segments is replaced, never changed. Each is many times the size of the next.
	segments []segment
	unsorted segment
}

// segment is distinct keys, sorted. No key is in two segments.
type segment struct {
	// prefix is shared by all keys. The heads are the eight bytes after it.
	prefix []byte
	items  []item
}

// item stands for a key by its first record.
type item struct {
	head  uint64
	first ref
}

const (
	itemBytes = 16
	// Segments are merged until each is segmentRatio times the next and holds
	// minSegment keys: few enough for a seek, while a key is moved few times.
	segmentRatio = 16
	minSegment   = 64
)

// catchUp enters the keys that were first written since the last call.
// o.mu is held.
func (t *Table) catchUp() {
	o := &t.order
	var (
		space entry.Space
		s     *spaceOrder
	)
	for end := t.end().offset(); o.end < end; {
		at := refAt(o.end)
		r := t.arena.record(at)
		o.end += r.sizeBytes()
		if r.previous != 0 {
			continue
		}
		if s == nil || r.space != space {
			space = r.space
			s = o.space(r.space)
		}
		if r.kind() == entry.DeleteRange {
			continue
		}
		fresh := &s.unsorted
		key := t.arena.key(at)
		if len(fresh.items) == 0 {
			fresh.prefix = key
		}
		fresh.prefix = fresh.prefix[:entry.SharedPrefix(fresh.prefix, key)]
		if len(fresh.items) == cap(fresh.items) {
			fresh.items = slices.Grow(fresh.items, len(fresh.items))
		}
		fresh.items = append(fresh.items, item{first: at})
	}
}

func (o *order) space(space entry.Space) *spaceOrder {
	if o.spaces[space] == nil {
		if o.spaces == nil {
			o.spaces = make(map[entry.Space]*spaceOrder)
		}
		o.spaces[space] = new(spaceOrder)
	}
	return o.spaces[space]
}

// Spaces returns the keyspaces that have been written to, in order.
func (t *Table) Spaces() []entry.Space {
	t.order.mu.Lock()
	defer t.order.mu.Unlock()
	t.catchUp()
	return slices.Sorted(maps.Keys(t.order.spaces))
}

// segments returns every key of a keyspace that was written before the call.
func (t *Table) segments(space entry.Space) []segment {
	t.order.mu.Lock()
	defer t.order.mu.Unlock()
	t.catchUp()
	s := t.order.spaces[space]
	if s == nil {
		return nil
	}
	if fresh := s.unsorted; len(fresh.items) > 0 {
		t.arena.sort(fresh.items, len(fresh.prefix), 0)
		n := len(s.segments)
		for ; n > 0 && len(s.segments[n-1].items) < max(minSegment, segmentRatio*len(fresh.items)); n-- {
			fresh = t.arena.merge(s.segments[n-1], fresh)
		}
		s.segments = append(s.segments[:n:n], fresh)
		s.unsorted = segment{}
	}
	return s.segments
}

// merge returns the keys of two segments in a new one.
func (a arena) merge(big, small segment) segment {
	if len(big.items) < len(small.items) {
		big, small = small, big
	}
	out := segment{
		prefix: big.prefix[:entry.SharedPrefix(big.prefix, small.prefix)],
		items:  make([]item, 0, len(big.items)+len(small.items)),
	}
	for _, it := range small.items {
		key := a.key(it.first)
		n := a.gallop(big, key)
		out.extend(big.prefix, big.items[:n])
		big.items = big.items[n:]
		out.items = append(out.items, item{entry.Word(key, len(out.prefix)), it.first})
	}
	out.extend(big.prefix, big.items)
	return out
}

// extend appends items whose heads follow prefix, which starts with s.prefix.
func (s *segment) extend(prefix []byte, items []item) {
	start := len(s.items)
	s.items = append(s.items, items...)
	if lost := len(prefix) - len(s.prefix); lost > 0 {
		front := entry.Word(prefix, len(s.prefix))
		for i := start; i < len(s.items); i++ {
			s.items[i].head = front | s.items[i].head>>(8*lost)
		}
	}
}

// gallop is search for a key that is likely to be near the front.
func (a arena) gallop(s segment, key []byte) int {
	for lo, step := 0, segmentRatio; ; lo, step = lo+step, 2*step {
		window := segment{s.prefix, s.items[lo:min(lo+step, len(s.items))]}
		if n := a.search(window, key); n < step {
			return lo + n
		}
	}
}

// search returns how many keys of s lie before key.
func (a arena) search(s segment, key []byte) int {
	if !bytes.HasPrefix(key, s.prefix) {
		if bytes.Compare(key, s.prefix) < 0 {
			return 0
		}
		return len(s.items)
	}
	head := entry.Word(key, len(s.prefix))
	lo, hi := 0, len(s.items)
	for lo < hi {
		middle := int(uint(lo+hi) >> 1)
		if it := s.items[middle]; it.head < head || it.head == head && bytes.Compare(a.key(it.first), key) < 0 {
			lo = middle + 1
		} else {
			hi = middle
		}
	}
	return lo
}
