package vest

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/base/keyindex"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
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

// Open returns a reader of a VEST file. It owns file, and closes it on error.
func Open(file *vfs.PooledFile, opts runopt.VESTReader) (run.Reader, error) {
	r := &reader{path: file.Path(), pages: pages{file: file, cache: opts.Cache}}
	if err := r.open(opts); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

func (r *reader) open(opts runopt.VESTReader) (err error) {
	defer fault.CatchFile(&err, r, debug.SetPanicOnFault(true))
	r.audit.newCodec = opts.Codec
	t := r.readTrailer()
	r.pages.checkedBytes = t.checkedBytes
	if opts.Map {
		r.tryMapping(t.footerOffset)
	}
	footerBytes := r.pages.fresh(t.footerOffset, int(t.checkedBytes-t.footerOffset), new([]byte))
	r.audit.footerSum = wire.Checksum(footerBytes)
	f, err := parseFooter(footerBytes, t.footerOffset)
	if err != nil {
		return fault.InFile(r.path, err)
	}
	r.adopt(&f)
	if len(f.schema) == 0 {
		return nil
	}
	if opts.Codec == nil {
		return fmt.Errorf("%s: %w: its values follow a schema that this program has no codec for", r.path, errors.ErrUnsupported)
	}
	r.codec, err = opts.Codec(f.schema)
	if err != nil {
		return fault.InFile(r.path, err)
	}
	return nil
}

// tryMapping maps the file. If that fails, the file is read with pread.
func (r *reader) tryMapping(footerOffset int64) {
	p := &r.pages
	mapping, err := p.file.Map()
	if err != nil {
		return
	}
	p.mapping = mapping
	p.mapped = mapping.Bytes()
	// The mapping is registered before its first byte is read, so that a memory fault
	// in it is laid to this file.
	p.registered = fault.Mapped(r.path, p.file, p.mapped)
	p.checked = make([]atomic.Uint32, pageCount(p.checkedBytes)/32+1)
	mapping.Advise(0, len(p.mapped), vfs.Random)
	p.willRead(footerOffset, int64(len(p.mapped)))
	p.cold.Store(true)
}

// adopt keeps what a footer says, and charges the cache for the memory of that.
func (r *reader) adopt(f *footer) {
	r.info = f.info
	r.tombstones = f.tombstones
	r.compact = f.compact
	r.tables = f.tables
	r.schema = f.schema
	r.filter = f.filter
	r.filterOffset = f.filterOffset
	// The clones shed the spare room that the lists got as they grew.
	r.sections = slices.Clone(f.sections)
	r.index = keyindex.New(slices.Clone(f.firstKeys))
	r.parsed = make([]cache.Slot[section], len(f.sections))
	r.plainFrom = f.info.MaxSeq
	if len(f.tombstones) > 0 {
		r.plainFrom = entry.MaxSeq
	}
	const perSectionBytes = 96
	r.reservedBytes = r.index.SizeBytes() + int64(len(r.sections)*perSectionBytes+4*len(r.pages.checked)+f.tables.MemoryBytes())
	r.pages.cache.Reserve(r.reservedBytes)
}

func (r *reader) readTrailer() trailer {
	fileBytes := r.pages.file.Size()
	if fileBytes < trailerBytes {
		fault.Malformed(errors.New("the file is too short for a trailer"))
	}
	data := make([]byte, trailerBytes)
	r.pages.read(data, fileBytes-trailerBytes)
	t, err := parseTrailer(data, fileBytes)
	if err != nil {
		fault.Malformed(err)
	}
	return t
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

// Warm implements run.Warmer.
func (r *reader) Warm() (err error) {
	defer fault.CatchFile(&err, r, debug.SetPanicOnFault(true))
	p := &r.pages
	if p.mapped == nil {
		return nil
	}
	// A page that fails stops the call, so the bits are set only if all have passed.
	p.fresh(0, int(p.checkedBytes), nil)
	for i := range p.checked {
		p.checked[i].Store(math.MaxUint32)
	}
	p.cold.Store(false)
	for n := 0; n < len(r.sections) && p.cache.HasRoom(); n++ {
		r.section(n)
	}
	return nil
}

func (r *reader) Columns() (columns []run.Column, err error) {
	defer fault.CatchFile(&err, r, debug.SetPanicOnFault(true))
	rest := r.pages.file.Size()
	report := func(c run.Column) {
		rest -= c.SizeBytes
		i := slices.IndexFunc(columns, func(o run.Column) bool { return o.Name == c.Name && o.Encoding == c.Encoding })
		if i < 0 {
			columns = append(columns, c)
		} else {
			columns[i].SizeBytes += c.SizeBytes
		}
	}
	for n := range r.sections {
		r.loadSection(n, report)
	}
	if len(r.tables) > 0 {
		report(run.Column{Name: "tables", Encoding: "shared by sections", SizeBytes: int64(r.tables.SizeBytes())})
	}
	if r.filter.Lines > 0 {
		report(run.Column{Name: "filter", Encoding: "line bloom", SizeBytes: int64(r.filter.Lines) * filter.LineBytes})
	}
	report(run.Column{Name: "meta", Encoding: "index and checksums", SizeBytes: rest})
	return columns, nil
}

func (r *reader) Verify() (err error) {
	defer fault.CatchFile(&err, r, debug.SetPanicOnFault(true))
	// Cached checksums would hide damage to those in the file, so they go first.
	r.pages.cached.Clear(r.pages.cache)
	r.readTrailer()
	const stepBytes = 1 << 20
	var buffer []byte
	for at := int64(0); at < r.pages.checkedBytes; at += stepBytes {
		r.pages.willRead(at, at+2*stepBytes)
		r.pages.fresh(at, int(min(stepBytes, r.pages.checkedBytes-at)), &buffer)
	}
	return nil
}

// Close implements run.Reader. Parsed sections point into the mapping, so they leave the
// cache before it goes. And the mapping is forgotten while it still has its addresses,
// which the system may then give to another.
func (r *reader) Close() error {
	p := &r.pages
	cache.Clear(p.cache, r.parsed)
	p.cached.Clear(p.cache)
	p.inflated.Clear(p.cache)
	p.cache.Reserve(-r.reservedBytes)
	var err error
	if p.mapping != nil {
		p.registered.Forget()
		err = p.mapping.Close()
	}
	fileErr := p.file.Close()
	return errors.Join(err, fileErr)
}
