// Package entry defines what the log, the memtable and both run formats
// store: versions of keys, and tombstones over ranges of keys.
//
// Within a keyspace, entries sort by key, bytewise, and versions of one key by
// falling sequence number.
package entry

import (
	"math"

	"github.com/zeebo/xxh3"
)

// Limits on what one write may hold.
const (
	MaxKeyBytes   = 64 << 10
	MaxValueBytes = 64 << 20
	MaxBatchBytes = 128 << 20
)

// MaxSeq is above every sequence number, so a read at MaxSeq sees everything.
const MaxSeq uint64 = math.MaxUint64

// Kind says what an entry does. The numbers are stored on disk.
type Kind uint8

const (
	// None is the kind of the zero Entry. It is never stored.
	None Kind = iota
	// Put sets a key to a value.
	Put
	// Delete removes a key.
	Delete
	// DeleteRange removes the keys from Key up to Value; an empty Value leaves
	// the end open. It occurs only in batches: elsewhere it is a Tombstone.
	DeleteRange
)

// Space identifies a keyspace. Zero is the default one.
type Space uint32

// Entry is one version of one key.
type Entry struct {
	Key   []byte
	Value []byte
	// Seq orders writes, starting at 1. Compaction sets it to zero once the
	// entry is the oldest version of its key and every view sees it.
	Seq uint64
	// Expiry is the Unix time in nanoseconds from which the entry reads as a
	// Delete. Zero means never.
	Expiry int64
	Space  Space
	Kind   Kind
}

// Hash is the hash of a key that memtables and VEST filters share, so that a
// lookup computes it once. It is part of the VEST format.
func Hash(key []byte) uint64 { return xxh3.Hash(key) }

// Tombstone deletes the entries in its span that have a lower sequence number.
type Tombstone struct {
	Span
	Seq uint64
}

// Span returns the keys that a DeleteRange entry deletes.
func (e *Entry) Span() Span {
	if len(e.Value) == 0 {
		return Span{Start: e.Key}
	}
	return Span{Start: e.Key, End: e.Value}
}
