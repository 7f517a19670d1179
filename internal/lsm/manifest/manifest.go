// Package manifest records which files make up a store.
//
// The manifest is one small file that is replaced whole, so it has no torn states to
// recover from. Its envelope is the same in every version, which is how any release
// tells a newer store from a damaged one:
//
//	magic (8) | version (4) | body | CRC32C of all before (4)
package manifest

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/run"
)

const (
	// Version is the newest format version of the store as a whole.
	Version = 2
	// MaxLevels bounds File.Level.
	MaxLevels = 16
)

// State is the contents of a manifest.
type State struct {
	// Tag is that of the writer of this manifest, and so of every log that continues it.
	// It is zero in format 1, which has none of the other fields that are marked.
	Tag layout.Tag
	// UpgradedAt is above the number of every file that the store had in format 1. Format 2.
	UpgradedAt uint64
	// NextNumber is above the number of every run that was ever listed.
	NextNumber uint64
	// FirstLog is the lowest number of a log that may hold writes that no run has.
	FirstLog uint64
	// Logs is the logs from FirstLog on that have been synced, and so must exist, by
	// rising number. Others may follow them. Format 2.
	Logs []uint64
	// FlushedSeq is the last sequence number that the runs hold.
	FlushedSeq uint64
	// LoggedSeq is a sequence number that was synced. Logs that end before it have been
	// damaged, or are from an earlier moment.
	LoggedSeq uint64
	// Epoch rises with each change to the data that no log records: a keyspace that is
	// created, altered or dropped, and a bulk load. The logs say which epoch their
	// writes follow. Format 2.
	Epoch uint64
	Settings
	Files []File
}

// Version returns the format version that s is stored in.
func (s *State) Version() int {
	if s.Tag == (layout.Tag{}) {
		return 1
	}
	return Version
}

// Settings is what a store remembers besides its data.
type Settings struct {
	// Goal is the store's db.Goal.
	Goal uint8
	// Plan is the plan that the store last followed and what it is planned from, as JSON.
	Plan      []byte
	Keyspaces Keyspaces
	// LastSpace is the highest number that a keyspace has had. None is used twice,
	// since the logs may still hold writes to one that was dropped.
	LastSpace entry.Space
}

// File is a run file and its place in the tree.
type File struct {
	Number uint64
	Tag    layout.Tag
	// Digest is a hash of the file's contents. It is zero in format 1.
	Digest    uint64
	SizeBytes int64
	Format    run.Format
	Level     int
	// Run groups the files of a level into runs. A higher Run is newer.
	Run uint64
	// Stamp, if not zero, is the sequence number of every entry in the file, whatever
	// the file says. A bulk load writes its files before that number is known.
	Stamp uint64
	Info  run.Info
}

// Name returns the file's name in the store's directory.
func (f *File) Name() string {
	return layout.File{Number: f.Number, Tag: f.Tag, Kind: layout.KindOf(f.Format)}.Name()
}
