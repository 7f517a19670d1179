// Package merge reads several sorted sources as one.
//
// It hands out stretches of a source's own block, as long as no other source has
// a key in between. Where one source holds most of the data, merging therefore
// costs a few comparisons per stretch, and nothing per entry.
//
// These always hold:
//
//   - Keys come in the order of travel, if each source yields its own in order.
//   - Of two sources that have a key, the earlier is the newer. Their sequence numbers are
//     never compared.
//   - No cursor is called while the caller may still use a stretch, as a block is good
//     only until its cursor's next call.
package merge

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/visibility"
)

// MaxBlock is the most entries asked of a cursor at once. Blocks start small
// after a seek, so that a short scan decodes little that it does not use.
const MaxBlock = 256

// minStretch is the shortest stretch that compaction gets as it is.
const minStretch = 8

// Source is one memtable or run. For any key, all that an earlier source holds
// is newer than all that a later one holds.
type Source struct {
	Cursor run.Cursor
	// Tombstones is only used after Resolve.
	Tombstones *rangedel.Set
	// FirstBlock is how many entries to read after a seek.
	FirstBlock int
	// Seq, if not zero, replaces that of the view, for a source that numbers its own writes.
	Seq uint64
}

// input is a source, and how far it has been read.
type input struct {
	Source
	rank int
	// private says that the source numbers its own writes.
	private bool
	// entries is the unread part of the current block, in the order of travel.
	entries []entry.Entry
	// section, if not nil, holds the block still encoded, and entries only its bounds.
	section run.Section
	// allLive says that entries holds no delete.
	allLive bool
	// limit is the size of the next block, and refill that of the one after.
	limit, refill int
	// drained says that nothing within the bounds follows entries.
	drained bool
}

// Iter merges sources. Unless Resolve is called, it yields every entry, the
// versions of a key newest first; it can then only go forwards, and its sources
// may not return Plain blocks. It may be reused after Close.
type Iter struct {
	inputs []input
	// queue is the inputs that have entries, by next key and then by rank. Its
	// first is out of place if it has just handed out a stretch.
	queue     []*input
	handedOut bool
	// gathered is the memory that gather reuses.
	gathered []entry.Entry
	// step is 1 going forwards and -1 going backwards.
	step   int
	bounds entry.Span

	view                    visibility.View
	resolved, keepsExpiries bool
	// firstMasking is the rank of the first source with tombstones.
	firstMasking int

	// check is nil without invariants.
	check *orderCheck
}

// Resolve makes it yield the live keys of view within bounds, one entry each.
// Only their Key and Value are meaningful. It comes before Add.
func (it *Iter) Resolve(view visibility.View, bounds entry.Span) {
	it.view = view
	it.bounds = bounds
	it.resolved = true
}

// KeepExpiries makes Expiry meaningful too, but as zero for a source that numbers its own writes.
func (it *Iter) KeepExpiries() { it.keepsExpiries = true }

// Bounds returns what Resolve was given.
func (it *Iter) Bounds() entry.Span { return it.bounds }

// Add appends a source, older than those before it, and takes over its cursor.
func (it *Iter) Add(source Source) {
	if it.firstMasking == len(it.inputs) && source.Tombstones == nil {
		it.firstMasking++
	}
	private := source.Seq != 0
	if !private {
		source.Seq = it.view.Seq
	}
	it.inputs = append(it.inputs, input{Source: source, rank: len(it.inputs), private: private})
}

// Close closes the cursors.
func (it *Iter) Close() {
	for i := range it.inputs {
		it.inputs[i].Cursor.Close()
	}
	clear(it.inputs)
	check := it.check
	*it = Iter{inputs: it.inputs[:0], queue: it.queue[:0]}
	if invariants.Enabled {
		it.check = check
	}
}

// SeekForward prepares to read upwards from the first key at or after key.
func (it *Iter) SeekForward(key []byte) error {
	if bytes.Compare(key, it.bounds.Start) < 0 {
		key = it.bounds.Start
	}
	return it.seek(key, 1)
}

// SeekBackward prepares to read downwards from the last key before end, which
// is open if nil.
func (it *Iter) SeekBackward(end []byte) error {
	if entry.CompareEnds(end, it.bounds.End) > 0 {
		end = it.bounds.End
	}
	return it.seek(end, -1)
}

func (it *Iter) seek(key []byte, step int) error {
	it.step = step
	it.queue = it.queue[:0]
	it.handedOut = false
	if invariants.Enabled {
		it.restartCheck()
	}
	// All seeks come before any read, which lets their cache misses overlap.
	for i := range it.inputs {
		in := &it.inputs[i]
		in.entries = nil
		in.drained = false
		in.limit = max(in.FirstBlock, 1)
		in.refill = min(max(in.limit/2, 4), 16)
		if in.limit == MaxBlock {
			in.refill = MaxBlock
		}
		var err error
		if step < 0 && key == nil {
			err = in.Cursor.SeekEnd()
		} else {
			err = in.Cursor.Seek(key)
		}
		if err != nil {
			return err
		}
	}
	for i := range it.inputs {
		it.queue = slices.Insert(it.queue, 0, &it.inputs[i])
		if err := it.requeue(0); err != nil {
			return err
		}
	}
	return nil
}

// Next returns the next stretch in the order of travel, or none at the end. It
// is good until the next call, and the caller may overwrite its elements.
func (it *Iter) Next() ([]entry.Entry, error) {
	for {
		if err := it.catchUp(); err != nil || len(it.queue) == 0 {
			return nil, err
		}
		first := it.queue[0]
		if first.section != nil {
			bounds := first.entries
			var err error
			first.entries, err = first.section.Entries()
			if err != nil {
				return nil, err
			}
			if invariants.Enabled {
				it.watchSection(bounds, first.entries)
			}
			first.section = nil
		}
		n := len(first.entries)
		if len(it.queue) > 1 {
			n = it.countBefore(first.entries, it.queue[1].entries[0].Key)
		}
		// The runner-up holds an older version of the same key. That goes before the newer
		// one is handed out, as nothing would be left to hide it afterwards.
		if n == 0 && it.resolved {
			it.queue[1].entries = it.queue[1].entries[1:]
			if err := it.requeue(1); err != nil {
				return nil, err
			}
			continue
		}
		n = max(n, 1)
		stretch := first.entries[:n]
		first.entries = first.entries[n:]
		it.handedOut = true
		// Deletes have stayed until now, to hide the older versions of their keys.
		if it.resolved && !first.allLive {
			stretch = slices.DeleteFunc(stretch, func(e entry.Entry) bool { return e.Kind != entry.Put })
		}
		if !it.resolved && n < minStretch {
			stretch = it.gather(stretch)
		}
		if invariants.Enabled {
			it.assertOrder(stretch)
		}
		if len(stretch) > 0 {
			return stretch, nil
		}
	}
}

// gather adds to a short stretch the entries that follow it, one by one, until an
// input has to load a block, which would invalidate its earlier ones.
func (it *Iter) gather(stretch []entry.Entry) []entry.Entry {
	gathered := append(it.gathered[:0], stretch...)
	for len(gathered) < MaxBlock && len(it.queue[0].entries) > 0 {
		it.sink(0)
		first := it.queue[0]
		if first.section != nil {
			it.handedOut = false // the queue has just been put in order
			break
		}
		gathered = append(gathered, first.entries[0])
		first.entries = first.entries[1:]
	}
	it.gathered = gathered
	return gathered
}

// PeekSection returns the section that comes next, if it is still encoded and no
// other source has a key within it. SkipSection then passes it; Next decodes it.
func (it *Iter) PeekSection() (run.Section, error) {
	if err := it.catchUp(); err != nil || len(it.queue) == 0 {
		return nil, err
	}
	first := it.queue[0]
	if first.section == nil {
		return nil, nil
	}
	if len(it.queue) > 1 && !it.before(first.entries[1].Key, it.queue[1].entries[0].Key) {
		return nil, nil
	}
	return first.section, nil
}

// SkipSection moves past the section that PeekSection returned.
func (it *Iter) SkipSection() {
	first := it.queue[0]
	first.entries = nil
	first.section = nil
	it.handedOut = true
}
