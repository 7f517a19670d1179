package merge

import (
	"bytes"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
)

// orderCheck asserts that an Iter yields its keys in order. Only a build with invariants has one.
//
// A malformed file can pass its checksums and yield keys out of order, which is no fault of
// the merge. So the sources are watched too. Each block is seen before any of it is handed
// out, and so the excuse is there before the disorder that it excuses.
type orderCheck struct {
	// sources is by rank.
	sources []trail
	yielded trail
	// excused says that a source has been out of order since the last seek.
	excused bool
}

// trail is the last of a series of keys.
type trail struct {
	last    []byte
	started bool
}

// follow reports whether entries go on from the trail in the order of it, and moves past them.
func (t *trail) follow(it *Iter, entries []entry.Entry) (inOrder bool) {
	last := t.last
	started := t.started
	for i := range entries {
		key := entries[i].Key
		order := it.step * bytes.Compare(last, key)
		if started && (order > 0 || order == 0 && it.resolved) {
			return false
		}
		last = key
		started = true
	}
	t.last = append(t.last[:0], last...)
	t.started = started
	return true
}

// restartCheck begins the check at a seek. It keeps its memory, so that a scan allocates
// no more with it than without.
func (it *Iter) restartCheck() {
	if it.check == nil {
		it.check = new(orderCheck)
	}
	c := it.check
	for len(c.sources) < len(it.inputs) {
		c.sources = append(c.sources, trail{})
	}
	for i := range c.sources {
		c.sources[i].started = false
	}
	c.yielded.started = false
	c.excused = false
}

// watchBlock looks at the block that in has just loaded. Of a section it sees only the bounds.
func (it *Iter) watchBlock(in *input) {
	inOrder := it.check.sources[in.rank].follow(it, in.entries)
	if !inOrder {
		it.check.excused = true
	}
}

// watchSection looks at the entries of a section that has taken its turn by its bounds.
func (it *Iter) watchSection(bounds, entries []entry.Entry) {
	inOrder := bytes.Equal(bounds[0].Key, entries[0].Key) && bytes.Compare(entries[len(entries)-1].Key, bounds[1].Key) <= 0
	for i := 1; i < len(entries) && inOrder; i++ {
		inOrder = bytes.Compare(entries[i-1].Key, entries[i].Key) <= 0
	}
	if !inOrder {
		it.check.excused = true
	}
}

func (it *Iter) assertOrder(stretch []entry.Entry) {
	inOrder := it.check.yielded.follow(it, stretch)
	invariants.Assert(inOrder || it.check.excused, "a merge of sorted sources yields keys out of order")
}

// MetDisorder reports whether a source has yielded keys out of order since the last seek.
// It is for the checks of callers: without invariants, it is always false.
func (it *Iter) MetDisorder() bool { return it.check != nil && it.check.excused }
