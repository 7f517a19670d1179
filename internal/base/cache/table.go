package cache

import (
	"container/list"
	"sync"
	"sync/atomic"
)

// Table caches pages by number, where a Slot for each would take too much room.
// The zero Table is empty.
type Table struct {
	mu    sync.RWMutex // taken after Cache.mu; pages changes only under both
	pages map[int64]*page
}

type page struct {
	table  *Table
	number int64
	data   []byte
	used   atomic.Bool
	place  *list.Element
}

// Load returns a page, or nil.
func (t *Table) Load(number int64) []byte {
	t.mu.RLock()
	p := t.pages[number]
	t.mu.RUnlock()
	if p == nil {
		return nil
	}
	if !p.used.Load() {
		p.used.Store(true)
	}
	return p.data
}

// Store adds a page, unless someone else just has.
func (t *Table) Store(c *Cache, number int64, data []byte) {
	const pageBytes = 96
	c.mu.Lock()
	defer c.mu.Unlock()
	if t.pages[number] != nil {
		return
	}
	p := &page{table: t, number: number, data: data}
	p.place = c.admit(p, int64(cap(data))+pageBytes)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.pages == nil {
		t.pages = make(map[int64]*page)
	}
	t.pages[number] = p
}

// Clear empties a table whose owner is going away.
func (t *Table) Clear(c *Cache) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range t.pages {
		c.remove(p.place)
	}
}

func (p *page) spare() bool { return p.used.Swap(false) }

func (p *page) evict() {
	t := p.table
	t.mu.Lock()
	defer t.mu.Unlock()
	if delete(t.pages, p.number); len(t.pages) == 0 {
		t.pages = nil // a map never gives its buckets back
	}
}
