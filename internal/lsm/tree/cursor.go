package tree

import (
	"sort"
	"sync"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
)

// cursor reads sorted files one after another, with one of them open at a time.
type cursor struct {
	files   []*File
	run     *Run // if files is a whole run, whose index then serves seeks
	purpose run.Purpose
	seq     uint64

	// current is nil before the first seek, and then a cursor of files[at].
	at      int
	current run.Cursor
}

var cursors = sync.Pool{New: func() any { return new(cursor) }}

// NewScanCursor returns a cursor over r for a view at seq.
func (r *Run) NewScanCursor(seq uint64) run.Cursor {
	if len(r.Files) == 1 {
		return r.Files[0].Reader.NewCursor(run.ForScan, seq)
	}
	c := cursors.Get().(*cursor)
	*c = cursor{files: r.Files, run: r, purpose: run.ForScan, seq: seq}
	return c
}

// NewMergeCursor returns a cursor over one or more sorted files, for compaction.
func NewMergeCursor(files []*File) run.Cursor {
	return &cursor{files: files, purpose: run.ForCopy, seq: entry.MaxSeq}
}

// open makes file at the current one, and returns its cursor.
func (c *cursor) open(at int) run.Cursor {
	if c.current != nil && at != c.at {
		c.current.Close()
		c.current = nil
	}
	if c.current == nil {
		c.at = at
		c.current = c.files[at].Reader.NewCursor(c.purpose, c.seq)
	}
	return c.current
}

func (c *cursor) Seek(key []byte) error {
	if c.run != nil {
		return c.open(c.run.indexOf(key)).Seek(key)
	}
	at := sort.Search(len(c.files)-1, func(i int) bool { return entry.Below(key, c.files[i].Info.Bounds.End) })
	return c.open(at).Seek(key)
}

func (c *cursor) SeekEnd() error { return c.open(len(c.files) - 1).SeekEnd() }

func (c *cursor) Next(limit int) (run.Block, error) {
	for {
		block, err := c.current.Next(limit)
		if err != nil || len(block.Entries) > 0 || c.at == len(c.files)-1 {
			return block, err
		}
		if err := c.open(c.at + 1).Seek(nil); err != nil {
			return run.Block{}, err
		}
	}
}

func (c *cursor) Prev(limit int) (run.Block, error) {
	for {
		block, err := c.current.Prev(limit)
		if err != nil || len(block.Entries) > 0 || c.at == 0 {
			return block, err
		}
		if err := c.open(c.at - 1).SeekEnd(); err != nil {
			return run.Block{}, err
		}
	}
}

func (c *cursor) Close() {
	if c.current != nil {
		c.current.Close()
	}
	// Once it is in the pool another goroutine may have it, so it is cleared first.
	*c = cursor{}
	cursors.Put(c)
}
