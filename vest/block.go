package vest

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/column/encoding"
)

// blockScratch is the memory that decode reuses.
type blockScratch struct {
	entries []entry.Entry
	keys    keyScratch
	values  encoding.Scratch
	ints    []uint64
	joined  encoding.List
}

// decodeValues sets the values of entries to those of the rows that start at from. It
// also starts loading their bytes, which takes place while the keys are decoded.
func (s *section) decodeValues(entries []entry.Entry, from int, scratch *encoding.Scratch) {
	if width := s.values.width; width >= 0 {
		data := s.values.rows(from, len(entries))
		prefetch.Rows(data, width)
		for i := range entries {
			entries[i].Value = data[i*width:][:width:width]
		}
		return
	}
	values := encoding.Decode(s.values.column, from, len(entries), scratch)
	prefetch.Rows(values.Data, len(values.Data)/len(entries))
	for i := range entries {
		entries[i].Value = values.At(i)
	}
}

// decode returns the rows from lo up to hi. If plain, it sets only keys and values.
func (s *section) decode(lo, hi int, plain bool, scratch *blockScratch) []entry.Entry {
	scratch.entries = encoding.Sized(scratch.entries, hi-lo)
	entries := scratch.entries
	s.decodeValues(entries, lo, &scratch.values)
	s.keys.decode(entries, lo, &scratch.keys)
	if s.keyPlaces != nil {
		s.restoreKeys(entries, lo, scratch)
	}
	if !plain {
		s.decodeVersions(entries, lo, scratch)
	}
	return entries
}

// decodeVersions sets all but the keys and the values.
func (s *section) decodeVersions(entries []entry.Entry, lo int, scratch *blockScratch) {
	scratch.ints = encoding.Sized(scratch.ints, len(entries))
	s.seqs.Decode(scratch.ints, lo)
	for i, seq := range scratch.ints {
		entries[i].Seq = seq
	}
	s.expiries.Decode(scratch.ints, lo)
	for i, expiry := range scratch.ints {
		entries[i].Expiry = int64(expiry)
	}
	s.kinds.Decode(scratch.ints, lo)
	for i, kind := range scratch.ints {
		entries[i].Kind = checkedKind(kind)
		if kind == uint64(entry.Delete) {
			entries[i].Value = nil
		}
	}
}

// decodeKeys sets only the keys of the rows from lo up to hi.
func (s *section) decodeKeys(lo, hi int, scratch *blockScratch) []entry.Entry {
	scratch.entries = encoding.Sized(scratch.entries, hi-lo)
	s.keys.decode(scratch.entries, lo, &scratch.keys)
	return scratch.entries
}
