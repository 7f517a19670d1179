// Package memtable holds recent writes in memory.
//
// A Table has one writer and any number of readers, and a reader never makes the
// writer wait. A write appends a record to an arena and sets one slot of a hash
// index. Nothing is sorted until a cursor needs it: then the keys that are new
// since the last time become an immutable sorted segment. Readers pass the
// sequence number that they read at, and so never see half of a batch.
//
// The package is used through package db.
package memtable

import (
	"bytes"
	"maps"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/run"
)

// Table is a memtable of fixed capacity, which covers its records, its index,
// its sorted order and its range tombstones.
type Table struct {
	maker      *Maker
	arena      arena
	index      atomic.Pointer[index]
	tombstones atomic.Pointer[map[entry.Space]*atomic.Pointer[rangedel.Set]]

	_ [64]byte // keeps what readers load off the line that the writer dirties

	// progress is the number of writes in its high half, and in its low half the
	// ref after the last record. One store publishes both.
	progress atomic.Uint64
	// The writer's own. Records fill the arena upwards, and indexes downwards to top.
	top           int
	usage         batch.Usage
	capacityBytes int

	order order
}

// Maker makes tables of one capacity. It keeps the memory of a closed table for
// the next, since fresh pages cost a fault each. It is safe for concurrent use.
type Maker struct {
	CapacityBytes int
	spare         atomic.Pointer[arena]
}

// Trim frees the memory that is kept for the next table.
func (m *Maker) Trim() { m.keep(nil) }

func (m *Maker) keep(a *arena) {
	if old := m.spare.Swap(a); old != nil {
		old.free()
	}
}

// New returns a table, larger than the others if that is needed to hold a batch
// of size first. keysHint is how many keys it is likely to get.
func (m *Maker) New(first batch.Size, keysHint int) (_ *Table, err error) {
	slots := max(minSlots, min(2*keysHint, m.CapacityBytes/4/slotBytes), slotsFor(first.Writes))
	first.Ranges = 0 // they are counted, but take no room in the arena
	capacityBytes := max(m.CapacityBytes, firstRecord+slots*slotBytes+cost(first))
	var a arena
	if spare := m.spare.Swap(nil); spare != nil {
		a = *spare
		if capacityBytes > m.CapacityBytes {
			a.free()
			a = nil
		}
	}
	if a == nil {
		a, err = newArena(alignUp(capacityBytes), keysHint > 0)
		if err != nil {
			return nil, err
		}
	}
	t := &Table{maker: m, arena: a, top: len(a), capacityBytes: capacityBytes, usage: batch.Usage{SizeBytes: firstRecord}}
	t.progress.Store(uint64(refAt(firstRecord)))
	t.order.end = firstRecord
	t.index.Store(t.newIndex(slots))
	return t, nil
}

// tombstoneBytes is what a range tombstone counts as. A flush makes several copies
// of it, and one stays in memory afterwards, where entries leave none.
const tombstoneBytes = 16 * rangedel.NodeBytes

// cost is the most that a batch can add to a table's size, the index aside.
func cost(size batch.Size) int {
	return size.DataBytes + size.Writes*(maxRecordOverhead+itemBytes) + size.Ranges*tombstoneBytes
}

// Reserve prepares for a batch, and reports whether there is room for it.
// Only the writer calls it.
func (t *Table) Reserve(size batch.Size) bool {
	if int64(size.Ranges)*tombstoneBytes > int64(t.capacityBytes) {
		return false
	}
	room := t.capacityBytes - t.usage.SizeBytes - cost(size)
	have := len(*t.index.Load())
	if need := slotsFor(t.usage.Keys + size.Writes); need > have {
		slots := max(need, min(2*have, room/2/slotBytes))
		if slots*slotBytes > room || slots < have+have/4 {
			return false
		}
		t.growIndex(slots)
		return true
	}
	return room >= 0
}

// Add copies in a write that Reserve made room for. hash is entry.Hash(e.Key),
// and e.Seq is above all earlier ones. Only the writer calls it.
func (t *Table) Add(e *entry.Entry, hash uint64) {
	at := t.end()
	r, sizeBytes := t.arena.put(at, e)
	t.usage.Writes++
	t.usage.SizeBytes += sizeBytes
	if e.Kind != entry.Put || e.Expiry != 0 {
		t.usage.Removals++
	}
	if e.Kind == entry.DeleteRange {
		t.addTombstone(e.Space, t.arena.entry(at))
	} else {
		tag := tagOf(e.Space, hash)
		slot, previous := t.find(tag, e.Space, e.Key)
		if previous == 0 {
			r.link.Store(uint32(at))
			t.usage.Keys++
			t.usage.SizeBytes += itemBytes
		} else {
			t.arena.supersede(previous, at)
		}
		slot.Store(uint64(tag)<<32 | uint64(at))
	}
	// This comes last, as whoever sorts the table reads all records up to the end that it gives.
	end := at + refAt(sizeBytes)
	t.progress.Store(uint64(t.usage.Writes)<<32 | uint64(end))
}

// AddBatch is Add for a well-formed batch whose first write has the number seq.
func (t *Table) AddBatch(seq uint64, payload []byte) {
	// Writes are decoded a few at a time, so that their index misses overlap.
	var (
		entries [8]entry.Entry
		hashes  [8]uint64
	)
	for r := wire.NewReader(payload); len(r.Rest()) > 0; {
		n := 0
		for ; n < len(entries) && batch.Next(r, &entries[n]); n++ {
			entries[n].Seq = seq
			hashes[n] = entry.Hash(entries[n].Key)
			prefetch.Bytes(t.Ahead(entries[n].Space, hashes[n]))
			seq++
		}
		for i := range n {
			t.Add(&entries[i], hashes[i])
		}
	}
}

func (t *Table) end() ref { return ref(t.progress.Load()) }

// Size returns the number of writes, and the memory of their records and index.
// Unlike Usage, it may be called at any time.
func (t *Table) Size() (writes, sizeBytes int64) {
	progress := t.progress.Load()
	return int64(progress >> 32), int64(ref(progress).offset() + slotBytes*len(*t.index.Load()))
}

func (t *Table) addTombstone(space entry.Space, e entry.Entry) {
	holder := t.tombstoneHolder(space)
	if holder == nil {
		holder = new(atomic.Pointer[rangedel.Set])
		spaces := map[entry.Space]*atomic.Pointer[rangedel.Set]{space: holder}
		if old := t.tombstones.Load(); old != nil {
			maps.Copy(spaces, *old)
		}
		t.tombstones.Store(&spaces)
	}
	holder.Store(holder.Load().With(entry.Tombstone{Span: e.Span(), Seq: e.Seq}))
	t.usage.SizeBytes += min(tombstoneBytes, max(t.capacityBytes-t.usage.SizeBytes, 0))
}

func (t *Table) tombstoneHolder(space entry.Space) *atomic.Pointer[rangedel.Set] {
	if spaces := t.tombstones.Load(); spaces != nil {
		return (*spaces)[space]
	}
	return nil
}

// Usage reports what the table holds. It may not be called during a write.
func (t *Table) Usage() batch.Usage { return t.usage }

// Tombstones returns the range tombstones of a keyspace. Their keys are good until Close.
func (t *Table) Tombstones(space entry.Space) *rangedel.Set {
	if holder := t.tombstoneHolder(space); holder != nil {
		return holder.Load()
	}
	return nil
}

// Ahead returns the slot that Get or Add will look at first, to be prefetched.
func (t *Table) Ahead(space entry.Space, hash uint64) []byte {
	x := *t.index.Load()
	return prefetch.Leading(&x[x.home(tagOf(space, hash))], slotBytes)
}

// Get finds the newest version of key at or below seq, whatever the range
// tombstones say, and appends its value to dst. If there is none, it returns dst
// and the zero Version.
func (t *Table) Get(dst []byte, space entry.Space, key []byte, hash, seq uint64) ([]byte, run.Version) {
	_, at := t.find(tagOf(space, hash), space, key)
	at = t.arena.visible(at, seq)
	if at == 0 {
		return dst, run.Version{}
	}
	e := t.arena.entry(at)
	return append(dst, e.Value...), run.Version{Seq: e.Seq, Expiry: e.Expiry, Kind: e.Kind}
}

// NewestSeq returns the sequence number of the newest version of key, or zero.
func (t *Table) NewestSeq(space entry.Space, key []byte, hash uint64) uint64 {
	if _, at := t.find(tagOf(space, hash), space, key); at != 0 {
		return t.arena.record(at).seq
	}
	return 0
}

// find returns the slot of key and its newest record, or a free slot and zero.
func (t *Table) find(tag uint32, space entry.Space, key []byte) (*atomic.Uint64, ref) {
	x := *t.index.Load()
	for i := x.home(tag); ; i = x.next(i) {
		slot := x[i].Load()
		if slot == 0 {
			return &x[i], 0
		}
		if at := ref(slot); uint32(slot>>32) == tag && t.arena.record(at).space == space && bytes.Equal(t.arena.key(at), key) {
			return &x[i], at
		}
	}
}

// Close gives up the table's memory. Nothing that came from it may be used again.
func (t *Table) Close() {
	if a := t.arena; t.capacityBytes == t.maker.CapacityBytes {
		t.maker.keep(&a)
	} else {
		a.free()
	}
}
