package compaction

import (
	"bytes"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/merge"
)

// orderCheck asserts, in a build with invariants, that one merge gives its writers sorted
// keys and cuts them into files that do not overlap.
//
// A malformed input can pass its checksums and yield keys out of order. That is no fault of
// this code, and ends the check. A writer cannot know of it, so the check is not made there.
type orderCheck struct {
	// merged is the source, if it reads files without checking their order.
	merged *merge.Iter
	// badSection says that a section that was up for copying had keys out of order.
	badSection bool
	lastKey    []byte
	lastFile   *tree.File
}

func (c *orderCheck) excused() bool {
	return c.badSection || c.merged != nil && c.merged.MetDisorder()
}

// continues reports whether entries go on in order from the last key.
func (c *orderCheck) continues(entries []entry.Entry) bool {
	last := c.lastKey
	for i := range entries {
		if bytes.Compare(last, entries[i].Key) > 0 {
			return false
		}
		last = entries[i].Key
	}
	return true
}

// watchSection looks at a section of which the merging iterator has seen only the bounds. It
// comes before the section's first key is used to cut a file.
func (c *orderCheck) watchSection(outline []entry.Entry) {
	if !c.continues(outline) {
		c.badSection = true
	}
}

func (c *orderCheck) assertEntries(entries []entry.Entry) {
	invariants.Assert(c.continues(entries) || c.excused(), "a writer is given keys out of order")
	c.lastKey = append(c.lastKey[:0], entries[len(entries)-1].Key...)
}

// assertFile looks at a finished file. If it shared a key with the last, the two would overlap.
func (c *orderCheck) assertFile(f *tree.File) {
	if c.lastFile != nil && !c.excused() {
		before := c.lastFile.Info.Bounds
		invariants.Assert(!entry.Below(f.Info.Bounds.Start, before.End), "a merge wrote a file of %v after one of %v", f.Info.Bounds, before)
	}
	c.lastFile = f
}
