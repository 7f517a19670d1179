// Package run is the interface that hides a sorted file's format.
//
// A file belongs to one keyspace. It holds entries in order, all versions of a
// key side by side, and range tombstones beside them. Once written it never
// changes.
package run

import "github.com/colomdb/colom/internal/base/entry"

// Reader reads one file. It is safe for concurrent use. Damage is reported as
// fault.ErrCorrupt with the file's name, never as a panic. A failed system call
// is reported as it is, and a bug as fault.ErrInternal.
type Reader interface {
	Format() Format
	// Info returns the summary that the writer stored.
	Info() Info
	// Tombstones returns the range tombstones, ordered by start.
	Tombstones() []entry.Tombstone
	// Ahead returns the memory that Get first waits for, given this hash, or nil.
	// It is only to be prefetched.
	Ahead(hash uint64) []byte
	// Get finds the newest version of key at or below seq, whatever the range
	// tombstones say, and appends its value to dst. hash is entry.Hash(key).
	// If there is none, it returns dst and the zero Version.
	Get(dst, key []byte, hash, seq uint64) ([]byte, Version, error)
	// NewCursor returns a cursor that is yet to be positioned. It yields every
	// version; seq is the view's sequence number, and only decides Block.Plain.
	NewCursor(purpose Purpose, seq uint64) Cursor
	// Columns reports how the file's bytes are spent.
	Columns() ([]Column, error)
	// Verify reads every byte of the file anew and checks it against its checksum.
	Verify() error
	// Close releases the file. No call or cursor may be in progress.
	Close() error
}

// Warmer is a Reader that checks pages on their first use, and can do that ahead.
type Warmer interface {
	// Warm checks the whole file and readies it for lookups. For a file that has
	// just been written, and so is in memory, that is cheaper than page by page.
	Warm() error
}

// Stamper is a Reader whose entries can be given one sequence number after they were written.
type Stamper interface {
	// Stamp must come before the reader is shared. The file has one version of each key.
	Stamp(seq uint64)
}

// Sectioned is a Reader whose file is in parts, each readable if others are damaged.
type Sectioned interface {
	// FirstKeys returns the key that each part starts with.
	FirstKeys() [][]byte
}

// Version is what a lookup learns about an entry besides its value.
type Version struct {
	// Seq may be left zero if the file has no range tombstones to compare it with.
	Seq    uint64
	Expiry int64
	Kind   entry.Kind
}

// Purpose says what a cursor is for.
type Purpose uint8

const (
	// ForScan serves a user's iterator, through caches.
	ForScan Purpose = iota
	// ForMerge serves compaction and verification. Every checksum is checked
	// again, caches are left alone, and no block is Plain.
	ForMerge
	// ForCopy is ForMerge going forwards, where a block may be a Section.
	ForCopy
)

// Cursor moves over entries in blocks. Its position is a gap between two keys.
// After a seek it moves in one direction only.
type Cursor interface {
	// Seek moves to the gap before the first key at or after key.
	Seek(key []byte) error
	// SeekEnd moves to the gap after the last key.
	SeekEnd() error
	// Next returns the entries after the gap, about limit of them or fewer,
	// and moves past them. The block is empty only at the end.
	Next(limit int) (Block, error)
	// Prev is Next for the entries before the gap. They too are in rising order.
	Prev(limit int) (Block, error)
	// Close releases the cursor, which may then be reused by someone else.
	Close()
}

// BlockBytes is the size of keys and values at which a block should end early.
const BlockBytes = 256 << 10

// Block is consecutive entries, with every version of each of its keys. It is
// good until the cursor's next call, and until then the caller may reorder and
// overwrite the elements of Entries, but not the bytes they point to. Keys never
// point into a mapped file; values may. Space is not set.
type Block struct {
	Entries []entry.Entry
	// Plain promises that the keys are distinct, that each entry is a Put
	// without expiry that the view sees, and that the source has no range
	// tombstones. Only Key and Value need then be set.
	Plain bool
	// Section, if not nil, holds the entries, still encoded. Entries then has only
	// two keys: its first, and one at or after its last. Only ForCopy gives such blocks.
	Section Section
}

// Section is consecutive entries that may go to another file as they are. It is
// good for as long as its Block.
type Section interface {
	// Entries decodes the entries.
	Entries() ([]entry.Entry, error)
	// Outline is Entries without the values, which it does not decode. It may
	// overwrite what Entries returned, and the other way round.
	Outline() ([]entry.Entry, error)
}

// Copier is a Writer that can take a Section without decoding its values.
type Copier interface {
	// Accepts reports whether a section can be copied, and is worth it.
	Accepts(Section) bool
	// Copy is Add for an accepted section. outline is its Outline, in which only
	// sequence numbers may have been changed. It returns the bytes copied.
	Copy(s Section, outline []entry.Entry) (int64, error)
}

// Writer writes one file.
type Writer interface {
	// Add appends entries, which sort after all earlier ones. It copies them.
	Add(entries []entry.Entry) error
	// SizeBytes estimates the size of the file if it were finished now.
	SizeBytes() int64
	// Finish stores the tombstones, which are ordered by start and may overlap,
	// and writes out all that is buffered. The caller syncs and closes the
	// file. A file holds at least one entry or tombstone.
	Finish(tombstones []entry.Tombstone) (Info, error)
	// Close releases the writer's memory, whether or not Finish was called.
	Close()
}

// Column is the space that one column takes under one encoding.
type Column struct {
	Name      string
	Encoding  string
	SizeBytes int64
}
