package salvage

import (
	"bytes"
	"errors"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
)

var errOrder = errors.New("its keys are out of order")

// walk reads a file from start to end, stepping over the parts that are damaged.
type walk struct {
	store  *store
	file   *tree.File
	cursor run.Cursor
	// from is the least key that has not been returned or given up.
	from []byte
	done bool
}

func (s *store) walk(f *tree.File) *walk {
	return &walk{store: s, file: f, from: f.Info.Bounds.Start}
}

// next returns the next entries, or none at the end.
func (w *walk) next() []entry.Entry {
	for !w.done {
		entries, err := w.read()
		if err == nil && len(entries) > 0 {
			w.from = entry.Successor(entries[len(entries)-1].Key)
			return entries
		}
		w.close()
		if w.done = err == nil; !w.done {
			w.skipDamage(err)
		}
	}
	return nil
}

func (w *walk) close() {
	if w.cursor != nil {
		w.cursor.Close()
		w.cursor = nil
	}
}

func (w *walk) read() ([]entry.Entry, error) {
	if w.cursor == nil {
		w.cursor = w.file.Reader.NewCursor(run.ForMerge, entry.MaxSeq)
		if err := w.cursor.Seek(w.from); err != nil {
			return nil, err
		}
	}
	block, err := w.cursor.Next(merge.MaxBlock)
	entries := block.Entries
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	if bytes.Compare(entries[0].Key, w.from) < 0 || !entry.Below(entries[len(entries)-1].Key, w.file.Info.Bounds.End) {
		return nil, errOrder
	}
	for i := 1; i < len(entries); i++ {
		if compareVersions(&entries[i-1], &entries[i]) >= 0 {
			return nil, errOrder
		}
	}
	return entries, nil
}

// skipDamage records that reading on failed, and finds the next place to try.
func (w *walk) skipDamage(cause error) {
	lost := entry.Span{Start: w.from, End: w.resumeKey()}
	if w.from, w.done = lost.End, lost.End == nil; w.done {
		lost.End = w.file.Info.Bounds.End
	}
	damage := &w.store.damage
	if n := len(*damage) - 1; n >= 0 && (*damage)[n].File == w.file.Name() && (*damage)[n].Keys != nil &&
		bytes.Equal((*damage)[n].Keys.End, lost.Start) {
		(*damage)[n].Keys.End = lost.End
		return
	}
	*damage = append(*damage, Damage{File: w.file.Name(), Cause: cause, Keys: &lost, Space: w.file.Info.Space})
}

// resumeKey returns a key after w.from at which the file may be sound, or nil.
func (w *walk) resumeKey() []byte {
	if sectioned, ok := w.file.Reader.(run.Sectioned); ok {
		firstKeys := sectioned.FirstKeys()
		if i, _ := slices.BinarySearchFunc(firstKeys, entry.Successor(w.from), bytes.Compare); i < len(firstKeys) {
			return firstKeys[i]
		}
		return nil
	}
	// Without an index, the sound end of the file is found by walking back.
	cursor := w.file.Reader.NewCursor(run.ForMerge, entry.MaxSeq)
	defer cursor.Close()
	var key []byte
	for err := cursor.SeekEnd(); err == nil; {
		var block run.Block
		if block, err = cursor.Prev(1); len(block.Entries) == 0 || bytes.Compare(block.Entries[0].Key, w.from) <= 0 {
			break
		}
		key = append(key[:0], block.Entries[0].Key...)
	}
	return key
}
