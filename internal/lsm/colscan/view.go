// Package colscan reads a table section by section, without turning columns into rows.
//
// It walks all memtables and runs in steps. A step is a range of keys within which
// each source has one section or one block of rows, so what newer sources say about a
// row is at hand, and memory does not grow with the table.
//
// These always hold:
//
//   - The steps of a scan come in order, and do not overlap.
//   - A source moves on only between two steps, so all parts of a step are good together.
//   - Each live key of the view is in one part: as one of its Rows, or as a row of its
//     Section that Mask leaves set.
package colscan

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/visibility"
	"github.com/colomdb/colom/memtable"
)

// View is a keyspace at one moment. Any number of Scanners may read it at once.
type View struct {
	visibility.View
	Space entry.Space
	// Tables and Runs are newest first.
	Tables []*memtable.Table
	Runs   tree.Tree
	// MemoryBytes is the store's MemoryLimit.
	MemoryBytes int64
	// Release lets go of the memtables and files. It is called once, after all scans.
	Release func()
}

// Sections returns the number of sections in the view's VEST files.
func (v *View) Sections() (count int) {
	for _, r := range v.Runs {
		for _, f := range r.Files {
			if sectioned, ok := f.Reader.(run.Columnar); ok {
				count += len(sectioned.FirstKeys())
			}
		}
	}
	return count
}

// Split cuts a span into pieces of about so many sections, in order, to be scanned side by side.
func (v *View) Split(span entry.Span, sections int) (pieces []entry.Span) {
	var cuts [][]byte
	for _, r := range v.Runs {
		for _, f := range r.Overlapping(span) {
			columnar, ok := f.Reader.(run.Columnar)
			if !ok {
				cuts = append(cuts, f.Info.Bounds.Start)
				continue
			}
			keys := columnar.FirstKeys()
			at, _ := slices.BinarySearchFunc(keys, span.Start, bytes.Compare)
			// A file of only range deletes has no sections.
			at += max(min(sections, len(keys))-1, 0)
			for at < len(keys) && entry.Below(keys[at], span.End) {
				cuts = append(cuts, keys[at])
				at += sections
			}
		}
	}
	slices.SortFunc(cuts, bytes.Compare)
	for _, cut := range cuts {
		if bytes.Compare(span.Start, cut) < 0 && entry.Below(cut, span.End) {
			pieces = append(pieces, entry.Span{Start: span.Start, End: cut})
			span.Start = cut
		}
	}
	return append(pieces, span)
}

// blockRows returns how many rows to read at a time from a source of so many, which
// is about what falls into one section of the largest.
func (v *View) blockRows(entries int64) int {
	const sectionRows, fewest, most = 4096, 64, 1024
	return int(min(max(sectionRows*entries/max(v.Runs.Entries(), 1), fewest), most))
}
