// Package visibility is the one place that says whether a reader sees a version of a key.
//
// A reader has a View, and asks the sources (memtables and runs) from the newest to the
// oldest. The first that has a version in the view, or a range tombstone in the view over
// the key, decides. The key then has a value if that version is a put, has not expired, and
// is not older than a range tombstone of its own source.
//
// Gets, iterators, column scans, transactions, merges and salvage all ask a View. A source
// only skips the versions above a sequence number, and knows nothing of the rest.
package visibility

import (
	"math"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/run"
)

// View is what a reader sees: the writes up to Seq, as they stand at the Unix time Now,
// in nanoseconds.
type View struct {
	Seq uint64
	Now int64
}

// BeforeExpiry is a time at which nothing has expired.
const BeforeExpiry int64 = math.MinInt64

// Verdict is what one source says of one key.
type Verdict uint8

const (
	// Silent leaves the key to the older sources.
	Silent Verdict = iota
	// Dead says that the key has no value, whatever older sources hold.
	Dead
	// Live says that the key has the value that was found.
	Live
)

// Includes reports whether a write is part of the view.
func (v View) Includes(seq uint64) bool { return seq <= v.Seq }

// Expired reports whether an expiry, which is zero for never, has come.
func (v View) Expired(expiry int64) bool { return expiry != 0 && expiry <= v.Now }

// HasValue reports whether an entry gives its key a value, unless something newer hides it.
func (v View) HasValue(e *entry.Entry) bool { return e.Kind == entry.Put && !v.Expired(e.Expiry) }

// Cover returns the newest range tombstone in the view that lies over key, or nil.
func (v View) Cover(tombstones *rangedel.Set, key []byte) *entry.Tombstone {
	return tombstones.Cover(key, v.Seq)
}

// Judge gives the verdict of a source, from its newest version of a key in the view, which
// is zero if it has none, and from its Cover of the key.
func (v View) Judge(found run.Version, cover *entry.Tombstone) Verdict {
	switch {
	case hides(cover, found.Seq):
		return Dead
	case found.Kind == entry.None:
		return Silent
	case found.Kind != entry.Put || v.Expired(found.Expiry):
		return Dead
	}
	return Live
}

// HiddenByOwn reports whether a range tombstone of an entry's own source hides it.
func (v View) HiddenByOwn(tombstones *rangedel.Set, e *entry.Entry) bool {
	return hides(v.Cover(tombstones, e.Key), e.Seq)
}

// HiddenByNewer reports whether a range tombstone of a newer source hides an entry. The
// entry's number is not asked: a cursor may leave it out, and two sources may number apart.
func (v View) HiddenByNewer(tombstones *rangedel.Set, e *entry.Entry) bool {
	return v.Cover(tombstones, e.Key) != nil
}

func hides(cover *entry.Tombstone, seq uint64) bool { return cover != nil && cover.Seq > seq }

// Decides reports whether an entry is the newest version of its key in the view. Entries
// come in their order, and last is the one before e that decided, or nil.
func (v View) Decides(e, last *entry.Entry) bool {
	return v.Includes(e.Seq) && (last == nil || !entry.SameKey(e.Key, last.Key))
}

// Pick reduces sorted entries, in place, to those that decide. One that has no value stays
// as a delete, to hide what older sources hold. allLive says that there is none such.
func (v View) Pick(entries []entry.Entry) (_ []entry.Entry, allLive bool) {
	var last *entry.Entry
	kept := 0
	allLive = true
	for i := range entries {
		e := &entries[i]
		if !v.Decides(e, last) {
			continue
		}
		if !v.HasValue(e) {
			e.Kind = entry.Delete
			allLive = false
		}
		if kept != i {
			entries[kept] = *e
		}
		last = &entries[kept]
		kept++
	}
	return entries[:kept], allLive
}
