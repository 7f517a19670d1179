// Package extsort sorts more entries than fit in memory.
//
// Entries gather in a memtable. A full one is written out in order, as a segment of
// one spill file, while the next is filled. The segments are then merged. Of entries
// with the same key, the last one added is kept.
package extsort

import (
	"cmp"
	"context"
	"sync"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
	"github.com/colomdb/colom/memtable"
)

// Options describes a sort.
type Options struct {
	// MemoryBytes bounds its memory, but for a few entries of any size.
	MemoryBytes int
	// Create makes the spill file, if one is needed, and returns its path.
	Create func() (vfs.File, string, error)
	// Repeated, if set, returns the error for a key that was added twice, given the
	// numbers of the two calls of Add from zero.
	Repeated func(key []byte, first, second int64) error
}

// Sorter is a sort in progress. It belongs to one goroutine at a time.
type Sorter struct {
	opts  Options
	maker memtable.Maker
	// table is being filled. An entry's Seq is its number from one.
	table    *memtable.Table
	added    uint64
	keysHint int
	cursor   run.Cursor

	// spill and err belong to the background goroutine while there is one.
	background sync.WaitGroup
	spill      spillFile
	err        error
}

// New returns an empty Sorter.
func New(opts Options) *Sorter {
	s := &Sorter{opts: opts}
	s.maker.CapacityBytes = opts.MemoryBytes * 3 / 8 // two, and room to sort one
	s.spill.blockBytes = min(max(opts.MemoryBytes/512, 4<<10), 128<<10)
	return s
}

// Add copies in a Put. It overwrites e.Seq and e.Space. After an error, only Close may follow.
func (s *Sorter) Add(e *entry.Entry) error {
	var size batch.Size
	if size.Add(e); s.table == nil || !s.table.Reserve(size) {
		if err := s.nextTable(size); err != nil {
			return err
		}
	}
	hash := entry.Hash(e.Key)
	if s.opts.Repeated != nil {
		if earlier := s.table.NewestSeq(0, e.Key, hash); earlier != 0 {
			return s.opts.Repeated(e.Key, int64(earlier-1), int64(s.added))
		}
	}
	s.added++
	e.Seq, e.Space = s.added, 0
	s.table.Add(e, hash)
	return nil
}

func (s *Sorter) nextTable(first batch.Size) (err error) {
	if err := s.startSpill(); err != nil {
		return err
	}
	s.table, err = s.maker.New(first, s.keysHint)
	return err
}

// startSpill hands the table, if there is one, to the background.
func (s *Sorter) startSpill() error {
	if s.background.Wait(); s.err != nil || s.table == nil {
		return s.err
	}
	if s.spill.file == nil {
		file, path, err := s.opts.Create()
		if err != nil {
			return err
		}
		s.spill.file, s.spill.path = file, path
	}
	table := s.table
	s.table, s.keysHint = nil, table.Usage().Keys
	s.background.Go(func() {
		defer table.Close()
		cursor := table.NewCursor(0, entry.MaxSeq)
		defer cursor.Close()
		s.err = s.spill.addSegment(context.Background(), cursorSource{cursor})
	})
	return nil
}

// Source yields sorted entries of distinct keys, and none at the end. Each stretch is
// good until the next call.
type Source interface {
	Next() ([]entry.Entry, error)
}

type cursorSource struct{ cursor run.Cursor }

func (c cursorSource) Next() ([]entry.Entry, error) {
	block, err := c.cursor.Next(merge.MaxBlock)
	return block.Entries, err
}

// Sorted ends the adding, and returns the entries. They are good until Close.
func (s *Sorter) Sorted(ctx context.Context) (Source, error) {
	if s.spill.file == nil && s.table != nil {
		s.cursor = s.table.NewCursor(0, entry.MaxSeq)
		return cursorSource{s.cursor}, nil
	}
	err := s.startSpill()
	s.background.Wait()
	s.maker.Trim()
	for err = cmp.Or(err, s.err); err == nil; {
		// If the segments' blocks do not fit in memory together, the first become one.
		n, need := 0, 0
		for _, segment := range s.spill.segments {
			if need += segment.largestBlockBytes; n >= 2 && need > s.opts.MemoryBytes/2 {
				break
			}
			n++
		}
		if n < len(s.spill.segments) { // as few as will do, since their room is not reused
			n = min(n, len(s.spill.segments)-n+1)
		}
		merged := newMerger(&s.spill, s.spill.segments[:n], s.opts.Repeated)
		if s.spill.segments = s.spill.segments[n:]; len(s.spill.segments) == 0 {
			return merged, nil
		}
		err = s.spill.addSegment(ctx, merged)
	}
	return nil, err
}

// Close frees the memory and closes the spill file, which the caller removes.
func (s *Sorter) Close() (err error) {
	if s.background.Wait(); s.cursor != nil {
		s.cursor.Close()
	}
	if s.table != nil {
		s.table.Close()
	}
	if s.maker.Trim(); s.spill.file != nil {
		err = s.spill.file.Close()
	}
	s.cursor, s.table, s.spill = nil, nil, spillFile{}
	return err
}
