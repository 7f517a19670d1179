package vest

import (
	"sync/atomic"
	"unsafe"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/base/keyindex"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

// reader implements run.Reader. It has no lock: once it is shared, only hits, parsed, pages
// and audit change, and each of them is safe for concurrent use.
type reader struct {
	path         string
	filter       filter.Shape
	filterOffset int64
	// plainFrom is the least sequence number at which a view sees every entry
	// and has no tombstone of this file to compare it with.
	plainFrom uint64
	// hits rises while lookups find their keys. Only a sample of them writes it.
	hits atomic.Int32
	// parsed has a place in the cache for each section.
	parsed []cache.Slot[section]
	index  keyindex.Index
	pages  pages

	sections   []sectionRef
	info       run.Info
	tombstones []entry.Tombstone
	compact    bool
	tables     encoding.Tables
	schema     []byte
	codec      encoding.Codec
	// reservedBytes is what the cache was charged for the reader, and Close gives back.
	reservedBytes int64
	// stamp, if not zero, replaces the stored sequence numbers.
	stamp uint64
	audit audit
}

func (r *reader) Info() run.Info { return r.info }

func (r *reader) Tombstones() []entry.Tombstone { return r.tombstones }

// Stamp implements run.Stamper. No one else has the reader yet, so it needs no lock.
func (r *reader) Stamp(seq uint64) {
	r.stamp = seq
	r.info.MaxSeq = seq
	r.plainFrom = max(r.plainFrom, seq)
	// The sections that Warm has parsed have the stored sequence numbers.
	cache.Clear(r.pages.cache, r.parsed)
}

// Format implements run.Reader.
func (r *reader) Format() run.Format {
	if r.compact {
		return run.CompactVEST
	}
	return run.VEST
}

// FirstKeys implements run.Sectioned.
func (r *reader) FirstKeys() [][]byte { return r.index.Keys() }

// allVisible reports whether a view at seq can do without sequence numbers.
func (r *reader) allVisible(seq uint64) bool {
	return seq >= r.plainFrom && r.plainFrom != entry.MaxSeq
}

// section returns section n, from the cache if it is there.
func (r *reader) section(n int) *section {
	if s := r.parsed[n].Load(); s != nil {
		return s
	}
	return r.loadSection(n, nil)
}

// loadSection parses section n and offers it to the cache. report, if not nil, is told
// about each column.
func (r *reader) loadSection(n int, report func(run.Column)) *section {
	p := &r.pages
	ref := &r.sections[n]
	s := new(section)
	s.keys.tails.heap = heap{pages: p, offset: ref.tailHeap.offset}
	s.values.heap = heap{pages: p, offset: ref.valueHeap.offset}
	p.announceIndex(ref.keys.offset, ref.keys.sizeBytes)
	keys := p.view(ref.keys.offset, ref.keys.sizeBytes)
	values := p.view(ref.values.offset, ref.values.sizeBytes)
	facts := s.parse(r, ref, keys, values, report)
	sizeBytes := int64(int(unsafe.Sizeof(*s)) + facts.memoryBytes + 2*s.keys.stemBytes)
	if p.mapped == nil {
		sizeBytes += int64(ref.keys.sizeBytes + ref.values.sizeBytes + 2*pageBytes)
	}
	// Other readers can reach the section from here on, so it is whole by now and never
	// changes again. Of two that parse it at once, each uses its own, and the first stays.
	r.parsed[n].Store(p.cache, s, sizeBytes)
	return s
}
