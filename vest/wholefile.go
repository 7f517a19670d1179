package vest

import (
	"math"
	"runtime/debug"
	"slices"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/run"
)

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
