// Package cache bounds the memory of things that can be read again from a file.
//
// Cached values are immutable and live on the Go heap, so eviction only drops a
// reference: a reader that still holds the value needs no pin. Eviction follows
// the clock algorithm, which lets a hit go without a lock.
package cache

import (
	"container/list"
	"sync"
	"sync/atomic"
)

// Cache is a memory budget that Slots and Tables share.
type Cache struct {
	limitBytes int64

	mu        sync.Mutex
	sizeBytes int64
	clock     list.List // of resident, next victim first
}

type resident struct {
	holder    holder
	sizeBytes int64
}

// holder is where a cached value is kept. Cache.mu is held during its calls.
type holder interface {
	// spare reports whether the value was used since the last call.
	spare() bool
	evict()
}

// New returns a cache of limitBytes.
func New(limitBytes int64) *Cache { return &Cache{limitBytes: limitBytes} }

// LimitBytes returns what New was given.
func (c *Cache) LimitBytes() int64 { return c.limitBytes }

// SizeBytes returns the memory in use, reservations included.
func (c *Cache) SizeBytes() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sizeBytes
}

// HasRoom reports whether the cache is far from having to evict.
func (c *Cache) HasRoom() bool { return c.SizeBytes() < c.limitBytes-c.limitBytes/4 }

// Reserve charges memory that cannot be evicted; a negative size returns it.
func (c *Cache) Reserve(sizeBytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.makeRoom(sizeBytes)
}

func (c *Cache) makeRoom(sizeBytes int64) {
	c.sizeBytes += sizeBytes
	// Readers mark values while the hand moves, so the chances are counted.
	for chances := c.clock.Len(); c.sizeBytes > c.limitBytes && c.clock.Len() > 0; chances-- {
		oldest := c.clock.Front()
		if chances > 0 && oldest.Value.(resident).holder.spare() {
			c.clock.MoveToBack(oldest)
		} else {
			c.remove(oldest)
		}
	}
}

func (c *Cache) admit(h holder, sizeBytes int64) *list.Element {
	const overheadBytes = 96
	c.makeRoom(sizeBytes + overheadBytes)
	return c.clock.PushBack(resident{h, sizeBytes + overheadBytes})
}

func (c *Cache) remove(place *list.Element) {
	r := c.clock.Remove(place).(resident)
	c.sizeBytes -= r.sizeBytes
	r.holder.evict()
}

// Slot holds one cached value in its owner's memory. The zero Slot is empty.
type Slot[T any] struct {
	value atomic.Pointer[T]
	used  atomic.Bool
	place *list.Element // guarded by Cache.mu
}

// Load returns the value, or nil.
func (s *Slot[T]) Load() *T {
	if !s.used.Load() { // a store on every hit would bounce the line between cores
		s.used.Store(true)
	}
	return s.value.Load()
}

// Store fills the slot, unless someone else just has.
func (s *Slot[T]) Store(c *Cache, value *T, sizeBytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.place == nil {
		s.place = c.admit(s, sizeBytes)
		s.value.Store(value)
	}
}

// Clear empties slots whose owner is going away.
func Clear[T any](c *Cache, slots []Slot[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i := range slots {
		if place := slots[i].place; place != nil {
			c.remove(place)
		}
	}
}

func (s *Slot[T]) spare() bool { return s.used.Swap(false) }

func (s *Slot[T]) evict() {
	s.place = nil
	s.value.Store(nil)
}
