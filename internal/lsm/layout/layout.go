// Package layout names the files in a store's directory. Any other name there
// belongs to the user, and is left alone.
package layout

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/colomdb/colom/internal/run"
)

// The files that have fixed names.
const (
	Lock         = "LOCK"
	Manifest     = "MANIFEST"
	ManifestTemp = "MANIFEST.tmp"
	// Unfinished is in a directory that is being made a store, until its manifest is.
	Unfinished = "UNFINISHED"
	// LostAndFound is not ours, but is in the root of an otherwise empty disk.
	LostAndFound = "lost+found"
)

// Kind is a kind of numbered file, given as its extension. Logs and runs draw
// their numbers from one counter.
type Kind string

// The kinds.
const (
	Log     Kind = ".wal"
	VEST    Kind = ".vest"
	SSTable Kind = ".sst"
	// Spill is where a bulk load sorts. No store needs one after a restart.
	Spill Kind = ".spill"
)

// KindOf returns the kind of a run in the given format.
func KindOf(format run.Format) Kind {
	if format == run.SSTable {
		return SSTable
	}
	return VEST
}

// Tag makes a file's name its own. A writer is one open of a store for writing, or the
// making of one checkpoint. It draws its half of the tag at random and uses no number
// twice, so files with other contents have other names, in whichever copy of a store.
//
// The files of format 1 have the zero Tag.
type Tag struct {
	// Store is the identity of a store, which its copies and checkpoints share.
	Store  uint64
	Writer uint64
}

// NewTag returns the tag of a new writer of a store, or of a new store if that is zero.
func NewTag(store uint64) Tag {
	if store == 0 {
		store = draw()
	}
	return Tag{Store: store, Writer: draw()}
}

// draw returns a random number that is not zero.
func draw() uint64 {
	var random [8]byte
	_, _ = rand.Read(random[:]) // it never fails
	return max(binary.LittleEndian.Uint64(random[:]), 1)
}

// File is the name of a numbered file.
type File struct {
	Number uint64
	Tag    Tag
	Kind   Kind
}

// Name returns the file's name. Its eight digits tell it from the six of LevelDB,
// RocksDB, Pebble and Badger.
func (f File) Name() string {
	if f.Tag == (Tag{}) {
		return fmt.Sprintf("%08d%s", f.Number, f.Kind)
	}
	return fmt.Sprintf("%08d-%016x-%016x%s", f.Number, f.Tag.Store, f.Tag.Writer, f.Kind)
}

// IsRun reports whether the file is a run of either format.
func (f File) IsRun() bool { return f.Kind == VEST || f.Kind == SSTable }

// Parse undoes Name. ok is false for any other name.
func Parse(name string) (f File, ok bool) {
	f.Kind = Kind(filepath.Ext(name))
	number, tag, _ := strings.Cut(strings.TrimSuffix(name, string(f.Kind)), "-")
	store, writer, _ := strings.Cut(tag, "-")
	// A part that does not parse is spelled in another way by Name.
	f.Tag.Store, _ = strconv.ParseUint(store, 16, 64)
	f.Tag.Writer, _ = strconv.ParseUint(writer, 16, 64)
	f.Number, _ = strconv.ParseUint(number, 10, 62)
	return f, (f.IsRun() || f.Kind == Log || f.Kind == Spill) && name == f.Name()
}

// IsData reports whether a name is that of a numbered file or of a manifest, even one
// that is being written. A directory with such a file holds a store, whole or damaged.
func IsData(name string) bool {
	_, numbered := Parse(name)
	return numbered || name == Manifest || name == ManifestTemp
}

// IsLogOrRun reports whether a name is that of a file which a copy of a store needs, besides the manifest.
func IsLogOrRun(name string) bool {
	f, numbered := Parse(name)
	return numbered && f.Kind != Spill
}

// Numbered returns those of names that are numbered files, by rising number.
func Numbered(names []string) (files []File) {
	for _, name := range names {
		if f, ok := Parse(name); ok {
			files = append(files, f)
		}
	}
	slices.SortStableFunc(files, func(a, b File) int { return cmp.Compare(a.Number, b.Number) })
	return files
}
