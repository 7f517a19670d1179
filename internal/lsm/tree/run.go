// Package tree is the shape of a store: for each keyspace, levels of runs of files.
//
// The files of a run are sorted and do not overlap. For any key, what a run holds
// is newer than what the runs after it in its level, and in deeper levels, hold.
// Everything here is immutable; an Edit makes a new Forest that shares what it
// did not touch.
package tree

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/keyindex"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/run"
)

// File is an open run file.
type File struct {
	Reader run.Reader
	Number uint64
	Tag    layout.Tag
	// Digest is a hash of the contents.
	Digest    uint64
	SizeBytes int64
	Format    run.Format
	Info      run.Info
	// Stamp is that of manifest.File.
	Stamp uint64
	// TombstoneBytes is the memory that the file's range tombstones take.
	TombstoneBytes int64
	// Users counts what keeps the file open. It belongs to the store, and is the only
	// field that changes once the file is in a tree.
	Users atomic.Int32
	// OnClose, if set, returns what was set aside for the file.
	OnClose func()
}

// Close closes the file's reader.
func (f *File) Close() error {
	if f.OnClose != nil {
		defer f.OnClose()
	}
	return f.Reader.Close()
}

// SetStamp gives every entry of a file that nobody reads yet the sequence number seq.
func (f *File) SetStamp(seq uint64) error {
	stamper, ok := f.Reader.(run.Stamper)
	if !ok {
		return fmt.Errorf("a file in the format %v cannot be stamped", f.Format)
	}
	stamper.Stamp(seq)
	f.Stamp = seq
	f.Info = f.Reader.Info()
	return nil
}

// Name returns the file's name in the store's directory.
func (f *File) Name() string {
	return layout.File{Number: f.Number, Tag: f.Tag, Kind: layout.KindOf(f.Format)}.Name()
}

// Listed returns the file's row in a manifest.
func (f *File) Listed(place Place) manifest.File {
	return manifest.File{
		Number: f.Number, Tag: f.Tag, Digest: f.Digest, SizeBytes: f.SizeBytes, Format: f.Format,
		Level: place.Level, Run: place.ID, Stamp: f.Stamp, Info: f.Info,
	}
}

// Place identifies a run within a keyspace. In a level, a higher ID is newer.
type Place struct {
	Level int
	ID    uint64
}

// Run is a sorted run of at least one file.
type Run struct {
	// Tombstones is those of all files.
	Tombstones *rangedel.Set
	Files      []*File
	starts     keyindex.Index
	Place
	SizeBytes, Entries int64
	MaxSeq             uint64
}

// newRun sorts files, and keeps them.
func newRun(place Place, files []*File) (*Run, error) {
	slices.SortFunc(files, func(a, b *File) int { return bytes.Compare(a.Info.Bounds.Start, b.Info.Bounds.Start) })
	r := &Run{Place: place, Files: files}
	starts := make([][]byte, len(files))
	var tombstones []entry.Tombstone
	for i, f := range files {
		if i > 0 && files[i-1].Info.Bounds.Overlaps(f.Info.Bounds) {
			return nil, fmt.Errorf("%s and %s are in one run but overlap", files[i-1].Name(), f.Name())
		}
		starts[i] = f.Info.Bounds.Start
		tombstones = append(tombstones, f.Reader.Tombstones()...)
		r.SizeBytes += f.SizeBytes
		r.Entries += f.Info.Entries
		r.MaxSeq = max(r.MaxSeq, f.Info.MaxSeq)
	}
	r.starts = keyindex.New(starts)
	r.Tombstones = rangedel.New(tombstones)
	return r, nil
}

// FileFor returns the only file that can hold key. It may not.
func (r *Run) FileFor(key []byte) *File { return r.Files[r.indexOf(key)] }

func (r *Run) indexOf(key []byte) int {
	if len(r.Files) == 1 {
		return 0
	}
	return max(r.starts.Floor(key), 0)
}

// Overlapping returns the files whose bounds overlap span, which is not empty.
func (r *Run) Overlapping(span entry.Span) []*File {
	lo := sort.Search(len(r.Files), func(i int) bool { return entry.Below(span.Start, r.Files[i].Info.Bounds.End) })
	hi := sort.Search(len(r.Files), func(i int) bool { return !entry.Below(r.Files[i].Info.Bounds.Start, span.End) })
	return r.Files[lo:max(lo, hi)]
}

// Bounds returns the span of the run's files.
func (r *Run) Bounds() entry.Span { return Bounds(r.Files) }

// Bounds returns the span of sorted files, of which there is at least one.
func Bounds(files []*File) entry.Span {
	return entry.Span{Start: files[0].Info.Bounds.Start, End: files[len(files)-1].Info.Bounds.End}
}

// SizeBytes returns the total size of files.
func SizeBytes(files []*File) (sizeBytes int64) {
	for _, f := range files {
		sizeBytes += f.SizeBytes
	}
	return sizeBytes
}
