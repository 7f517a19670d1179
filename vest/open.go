package vest

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/keyindex"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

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
