package merge

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/visibility"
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
	in.entries = block.Entries
	in.section = block.Section
	in.drained = len(block.Entries) == 0
	in.allLive = block.Plain
	// A scan that outruns its first block often needs just a few more.
	in.limit = in.refill
	in.refill = min(2*in.refill, MaxBlock)
	if in.drained || !it.resolved {
		return nil
	}
	// Both clip and Pick need rising order, so a block is turned round only after them.
	it.clip(in)
	if !block.Plain {
		in.entries, in.allLive = it.viewOf(in).Pick(in.entries)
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
		in.entries = in.entries[:position(it.bounds.End)]
		in.drained = true
	} else if it.step < 0 && bytes.Compare(in.entries[0].Key, it.bounds.Start) < 0 {
		in.entries = in.entries[position(it.bounds.Start):]
		in.drained = true
	}
}

// viewOf returns the view in which a source is read.
func (it *Iter) viewOf(in *input) visibility.View {
	return visibility.View{Seq: in.Seq, Now: it.view.Now}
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
		tombstones := it.inputs[rank].Tombstones
		if !tombstones.Touches(low, high) {
			continue
		}
		view := it.viewOf(&it.inputs[rank])
		if rank == in.rank {
			in.entries = slices.DeleteFunc(in.entries, func(e entry.Entry) bool { return view.HiddenByOwn(tombstones, &e) })
			continue
		}
		if jump == nil {
			jump = view.Cover(tombstones, farthest)
		}
		in.entries = slices.DeleteFunc(in.entries, func(e entry.Entry) bool { return view.HiddenByNewer(tombstones, &e) })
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
