package merge

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
)

// load reads the next block of in, and reduces it to what the view sees. That
// may be nothing.
func (it *Iter) load(in *input) error {
	var (
		block run.Block
		err   error
	)
	if it.step > 0 {
		block, err = in.Cursor.Next(in.limit)
	} else {
		block, err = in.Cursor.Prev(in.limit)
	}
	if err != nil {
		return err
	}
	in.entries, in.section, in.drained, in.allLive = block.Entries, block.Section, len(block.Entries) == 0, block.Plain
	// A scan that outruns its first block often needs just a few more.
	in.limit, in.refill = in.refill, min(2*in.refill, MaxBlock)
	if in.drained || !it.resolved {
		return nil
	}
	it.clip(in)
	if !block.Plain {
		in.entries, in.allLive = View{in.Seq, it.view.Now}.pick(in.entries)
	}
	if it.keepsExpiries && (block.Plain || in.private) {
		for i := range in.entries {
			in.entries[i].Expiry = 0
		}
	}
	if it.step < 0 {
		slices.Reverse(in.entries)
	}
	if in.rank >= it.firstMasking && len(in.entries) > 0 {
		return it.mask(in)
	}
	return nil
}

// clip cuts off the entries past the bound that lies ahead.
func (it *Iter) clip(in *input) {
	position := func(key []byte) int {
		i, _ := slices.BinarySearchFunc(in.entries, key, func(e entry.Entry, key []byte) int { return bytes.Compare(e.Key, key) })
		return i
	}
	if it.step > 0 && !entry.Below(in.entries[len(in.entries)-1].Key, it.bounds.End) {
		in.entries, in.drained = in.entries[:position(it.bounds.End)], true
	} else if it.step < 0 && bytes.Compare(in.entries[0].Key, it.bounds.Start) < 0 {
		in.entries, in.drained = in.entries[position(it.bounds.Start):], true
	}
}

// Pick reduces entries, in place, to the newest version of each key that the view
// sees. Deletes and expired entries stay, as deletes, to hide what older sources hold.
func (v View) Pick(entries []entry.Entry) []entry.Entry {
	entries, _ = v.pick(entries)
	return entries
}

func (v View) pick(entries []entry.Entry) (_ []entry.Entry, allLive bool) {
	kept, allLive := 0, true
	for i := range entries {
		e := &entries[i]
		if e.Seq > v.Seq || kept > 0 && entry.SameKey(e.Key, entries[kept-1].Key) {
			continue
		}
		if e.Kind != entry.Put || entry.Expired(e.Expiry, v.Now) {
			e.Kind, allLive = entry.Delete, false
		}
		if kept != i {
			entries[kept] = *e
		}
		kept++
	}
	return entries[:kept], allLive
}

// mask removes the entries under a range tombstone. They need leave no delete
// behind, as the same tombstone covers the older sources. If a tombstone of a
// newer source reaches past the block, the cursor jumps over the rest of it.
func (it *Iter) mask(in *input) error {
	farthest := in.entries[len(in.entries)-1].Key
	low, high := in.entries[0].Key, farthest
	if it.step < 0 {
		low, high = high, low
	}
	var jump *entry.Tombstone
	for rank := it.firstMasking; rank <= in.rank; rank++ {
		tombstones, seq, own := it.inputs[rank].Tombstones, it.inputs[rank].Seq, rank == in.rank
		if !tombstones.Touches(low, high) {
			continue
		}
		if jump == nil && !own {
			jump = tombstones.Cover(farthest, seq)
		}
		in.entries = slices.DeleteFunc(in.entries, func(e entry.Entry) bool {
			cover := tombstones.Cover(e.Key, seq)
			return cover != nil && (!own || cover.Seq > e.Seq)
		})
	}
	// A seek would invalidate the block, so it waits for one that is all covered.
	switch {
	case jump == nil || len(in.entries) > 0 || in.drained:
		return nil
	case it.step < 0:
		return in.Cursor.Seek(jump.Start)
	case jump.End == nil:
		in.drained = true
		return nil
	}
	return in.Cursor.Seek(jump.End)
}
