package tree

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
)

// Tree is the runs of one keyspace, newest first.
type Tree []*Run

// Level returns the runs of a level, newest first.
func (t Tree) Level(level int) Tree {
	lo, _ := slices.BinarySearchFunc(t, level, func(r *Run, level int) int { return cmp.Compare(r.Level, level) })
	hi := lo
	for hi < len(t) && t[hi].Level == level {
		hi++
	}
	return t[lo:hi]
}

// SizeBytes returns the size of all files.
func (t Tree) SizeBytes() (sizeBytes int64) {
	for _, r := range t {
		sizeBytes += r.SizeBytes
	}
	return sizeBytes
}

// Entries returns the number of stored versions.
func (t Tree) Entries() (entries int64) {
	for _, r := range t {
		entries += r.Entries
	}
	return entries
}

// RawBytes returns the size of the keys and values before encoding.
func (t Tree) RawBytes() (rawBytes int64) {
	for _, r := range t {
		for _, f := range r.Files {
			rawBytes += f.Info.RawBytes
		}
	}
	return rawBytes
}

// Overlaps reports whether the bounds of any file overlap span.
func (t Tree) Overlaps(span entry.Span) bool {
	return slices.ContainsFunc(t, func(r *Run) bool { return len(r.Overlapping(span)) > 0 })
}

// Forest is the trees of all keyspaces that have files.
type Forest map[entry.Space]Tree

// Has reports whether a keyspace has files.
func (f Forest) Has(space entry.Space) bool { return len(f[space]) > 0 }

// Files yields every file with its run, in a fixed order.
func (f Forest) Files() iter.Seq2[*Run, *File] {
	return func(yield func(*Run, *File) bool) {
		for _, space := range slices.Sorted(maps.Keys(f)) {
			for _, r := range f[space] {
				for _, file := range r.Files {
					if !yield(r, file) {
						return
					}
				}
			}
		}
	}
}

// Edit is a change to a forest. A file that is in both lists moves.
type Edit struct {
	Removed []*File
	Added   []Addition
}

// Addition puts a file in a run of its keyspace, which is made if need be.
type Addition struct {
	Place
	File *File
}

// Written returns the files that the edit adds and does not move.
func (e Edit) Written() (files []*File) {
	moved := e.removed()
	for _, a := range e.Added {
		if !moved[a.File] {
			files = append(files, a.File)
		}
	}
	return files
}

func (e Edit) removed() map[*File]bool {
	removed := make(map[*File]bool, len(e.Removed))
	for _, file := range e.Removed {
		removed[file] = true
	}
	return removed
}

// Apply returns the forest after an edit, or an error if two files of a run would overlap.
func (f Forest) Apply(edit Edit) (Forest, error) {
	removed := edit.removed()
	// added has a key for every keyspace that changes.
	added := make(map[entry.Space]map[Place][]*File)
	placesOf := func(file *File) map[Place][]*File {
		if added[file.Info.Space] == nil {
			added[file.Info.Space] = make(map[Place][]*File)
		}
		return added[file.Info.Space]
	}
	for _, file := range edit.Removed {
		placesOf(file)
	}
	for _, a := range edit.Added {
		places := placesOf(a.File)
		places[a.Place] = append(places[a.Place], a.File)
	}
	next := make(Forest, len(f))
	maps.Copy(next, f)
	for space, places := range added {
		t, err := f[space].apply(removed, places)
		if err != nil {
			return nil, err
		}
		if invariants.Enabled {
			t.assertShape(space)
		}
		next[space] = t
		if len(t) == 0 {
			delete(next, space)
		}
	}
	return next, nil
}

// apply returns the tree without the removed files, and with those that changed has for
// each place. It adds to changed what is left of the runs that it has to make anew.
func (t Tree) apply(removed map[*File]bool, changed map[Place][]*File) (Tree, error) {
	var next Tree
	for _, r := range t {
		kept := slices.DeleteFunc(slices.Clone(r.Files), func(f *File) bool { return removed[f] })
		if len(kept) == len(r.Files) && changed[r.Place] == nil {
			next = append(next, r)
		} else if len(kept) > 0 {
			changed[r.Place] = append(changed[r.Place], kept...)
		}
	}
	for place, files := range changed {
		r, err := newRun(place, files)
		if err != nil {
			return nil, err
		}
		next = append(next, r)
	}
	slices.SortFunc(next, func(a, b *Run) int { return cmp.Or(cmp.Compare(a.Level, b.Level), cmp.Compare(b.ID, a.ID)) })
	return next, nil
}

// assertShape checks the order of the runs, and of the files of each.
func (t Tree) assertShape(space entry.Space) {
	for i, r := range t {
		if i > 0 {
			newer := t[i-1]
			invariants.Assert(newer.Level < r.Level || newer.Level == r.Level && newer.ID > r.ID, "the runs of a tree are out of order")
		}
		invariants.Assert(len(r.Files) > 0, "a run has no file")
		for k, f := range r.Files {
			invariants.Assert(f.Info.Space == space, "a file is in the tree of another keyspace")
			invariants.Assert(k == 0 || !entry.Below(f.Info.Bounds.Start, r.Files[k-1].Info.Bounds.End), "the files of a run overlap or are out of order")
		}
	}
}
