package memtable

import (
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/entry"
)

const (
	slotBytes = 8
	minSlots  = 32
)

// index is a hash table with linear probing. A slot is zero, or a tag in its
// high half and the ref of a key's newest record in its low half.
type index []atomic.Uint64

// slotsFor returns the fewest slots that keep probes short for so many keys.
func slotsFor(keys int) int { return keys + keys/3 + 1 }

// tagOf is all that the index keeps of a hash. It also decides the slot, so
// growing the index reads no key.
func tagOf(space entry.Space, hash uint64) uint32 { return uint32(hash) + uint32(space)*0x9e3779b1 }

func (x index) home(tag uint32) int { return int(uint64(tag) * uint64(len(x)) >> 32) }

func (x index) next(i int) int {
	if i+1 == len(x) {
		return 0
	}
	return i + 1
}

func (t *Table) newIndex(slots int) *index {
	t.top -= slots * slotBytes
	t.usage.SizeBytes += slots * slotBytes
	clear(t.arena[t.top:][:slots*slotBytes])
	x := t.arena.index(t.top, slots)
	return &x
}

// growIndex leaves the old index as it is. A reader that still probes it read
// its sequence number earlier, and so needs nothing that is added later.
func (t *Table) growIndex(slots int) {
	old := *t.index.Load()
	grown := t.newIndex(slots)
	x := *grown
	for i := range old {
		if slot := old[i].Load(); slot != 0 {
			j := x.home(uint32(slot >> 32))
			for x[j].Load() != 0 {
				j = x.next(j)
			}
			x[j].Store(slot)
		}
	}
	t.index.Store(grown)
}
