package vest

import (
	"unsafe"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

// How a section stores its values.
const (
	valuesWhole = 0
	valuesSplit = 1
	valuesKeyed = 2
)

// section is a parsed section. It is immutable. Its two structures are
//
//	keys:   keyColumn | older (Ints) | sequence (Ints) | kind (Ints) | expiry (Ints)
//	values: whole (0) | Strings,  or  split (1) | summary | column count | columns,
//	        or  keyed (2) | key places (Ints) | Strings
//
// older is 1 for a row that has the same key as the row before it.
type section struct {
	// simple says that every row is a Put without expiry, and of a new key.
	simple bool
	// keyPlaces is nil unless values have had their key cut out. See keyed.go.
	keyPlaces encoding.Ints
	values    heapColumn
	keys      keyColumn

	older, seqs, kinds, expiries encoding.Ints
}

// hotSectionBytes is the start of a section, which every lookup reads.
const hotSectionBytes = unsafe.Offsetof(section{}.keys) + unsafe.Offsetof(keyColumn{}.shortStem) + 32

func (s *section) rows() int { return s.keys.heads.Bits.Len() }

func checkedKind(kind uint64) entry.Kind {
	if kind != uint64(entry.Put) && kind != uint64(entry.Delete) {
		fault.Malformed(fault.Unknown("entry kind", kind))
	}
	return entry.Kind(kind)
}

// version steps from the newest row of a key to the newest at or below seq.
func (s *section) version(row int, seq uint64) (int, run.Version) {
	for {
		if rowSeq := s.seqs.At(row); rowSeq <= seq {
			return row, run.Version{Seq: rowSeq, Expiry: int64(s.expiries.At(row)), Kind: checkedKind(s.kinds.At(row))}
		}
		row++
		if !s.continuesKey(row) {
			return 0, run.Version{}
		}
	}
}

// continuesKey reports whether row exists and has the key of the row before it.
func (s *section) continuesKey(row int) bool {
	return !s.simple && row > 0 && row < s.rows() && s.older.At(row) != 0
}

// narrow reports whether a search has so few rows left that what locates their tails
// and values is worth loading with their heads. That spares a wait once it has landed.
func (s *section) narrow(search *search) bool {
	const maxRows = 64
	return (s.values.width < 0 || s.keys.tails.width < 0) && uint(search.hi-search.lo-1) < maxRows
}

// prefetchWindow starts loading first, and all else that a narrow search will need but its row.
func (s *section) prefetchWindow(search *search, first []byte) {
	if s.narrow(search) {
		prefetch.Bytes(first)
		prefetch.Bytes(s.keys.tails.nearIndex(search.lo, search.hi))
		prefetch.Bytes(s.values.nearIndex(search.lo, search.hi))
	}
}

// prefetchRow starts loading the rest of a row that a search has landed on.
func (s *section) prefetchRow(row int) {
	if len(s.keys.shortcut.slots) > 0 {
		prefetch.Bytes(s.keys.heads.Near(row, row+1))
		prefetch.Bytes(s.keys.tails.nearIndex(row, row+1))
	}
	// A prefetch that misses the TLB holds up all but the prefetches next to it.
	rows := [...][]byte{s.values.near(row), s.keys.tails.near(row)}
	prefetch.Starts(rows[:])
	prefetch.Bytes(rows[0])
}

// seek returns the first row at or after key.
func (s *section) seek(key []byte) int {
	var search search
	prefetch.Bytes(prefetch.Leading(s, hotSectionBytes))
	keys := &s.keys
	if len(keys.shortcut.slots) == 0 {
		first := keys.begin(&search, key, 0)
		s.prefetchWindow(&search, first)
	} else {
		// Scans often start at a key that exists, and the shortcut finds only those.
		keys.begin(&search, key, entry.Hash(key))
		landed := keys.candidate(&search)
		if landed {
			s.prefetchRow(search.row)
			found := keys.confirm(&search, key)
			if found {
				return search.row
			}
		}
	}
	tied := s.keys.land(&search)
	if search.row < s.rows() {
		s.prefetchRow(search.row)
	}
	if tied {
		s.keys.settle(&search, key)
	}
	return search.row
}
