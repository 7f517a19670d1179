package vest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

const (
	variantFast    = 0
	variantCompact = 1

	filterNone      = 0
	filterLineBloom = 1

	// maxSectionRows bounds what a reader allocates for a section.
	maxSectionRows = 1 << 20
)

// extent is a range of the file.
type extent struct {
	offset    int64
	sizeBytes int
}

func (e extent) end() int64 { return e.offset + int64(e.sizeBytes) }

func (e extent) append(dst []byte) []byte {
	return wire.AppendInt(binary.AppendUvarint(dst, uint64(e.offset)), e.sizeBytes)
}

func parseExtent(r *wire.Reader, bodyBytes int64) extent {
	e := extent{offset: int64(r.UintUpTo(uint64(bodyBytes)))}
	e.sizeBytes = r.Int(int(min(bodyBytes-e.offset, math.MaxInt)))
	return e
}

// sectionRef is a section's row in the footer. keys and values are the structures
// of its columns, and tailHeap and valueHeap their bulk.
type sectionRef struct {
	rows int
	// valueBytes is the size of the values before encoding.
	valueBytes                        int64
	keys, values, tailHeap, valueHeap extent
}

// footer describes a file:
//
//	info | tombstones | variant | schema | tables | filter | section count | sections
type footer struct {
	info         run.Info
	tombstones   []entry.Tombstone
	compact      bool
	schema       []byte
	tables       encoding.Tables
	filterOffset int64
	filter       filter.Shape
	sections     []sectionRef
	firstKeys    [][]byte
}

func (f *footer) append(dst []byte) []byte {
	dst = f.info.Append(dst)
	dst = run.AppendTombstones(dst, f.tombstones)
	variant := byte(variantFast)
	if f.compact {
		variant = variantCompact
	}
	dst = append(dst, variant)
	dst = wire.AppendBytes(dst, f.schema)
	dst = f.tables.Append(dst)
	if f.filter.Lines == 0 {
		dst = append(dst, filterNone)
	} else {
		dst = append(dst, filterLineBloom)
		dst = binary.AppendUvarint(dst, uint64(f.filterOffset))
		dst = wire.AppendInt(dst, f.filter.Lines)
		dst = wire.AppendInt(dst, f.filter.Probes)
	}
	dst = wire.AppendInt(dst, len(f.sections))
	for i, s := range f.sections {
		dst = wire.AppendBytes(dst, f.firstKeys[i])
		dst = wire.AppendInt(dst, s.rows)
		dst = binary.AppendUvarint(dst, uint64(s.valueBytes))
		dst = s.keys.append(dst)
		dst = s.values.append(dst)
		dst = s.tailHeap.append(dst)
		dst = s.valueHeap.append(dst)
	}
	return dst
}

// assertExtents checks that a writer has placed all that it held back, before the footer.
func (f *footer) assertExtents(bodyBytes int64) {
	for _, s := range f.sections {
		for _, e := range [...]extent{s.keys, s.values, s.tailHeap, s.valueHeap} {
			invariants.Assert(e.offset >= 0 && e.end() <= bodyBytes, "a part of a section lies outside the file")
		}
	}
}

// parseFooter returns a footer that shares no memory with data.
func parseFooter(data []byte, bodyBytes int64) (footer, error) {
	r := wire.NewReader(data)
	var f footer
	f.info = run.ReadInfo(r)
	f.tombstones = run.ReadTombstones(r)
	variant := r.Byte()
	if variant > variantCompact {
		r.Fail(fault.Unknown("VEST variant", uint64(variant)))
	}
	f.compact = variant == variantCompact
	f.schema = bytes.Clone(r.Bytes())
	f.tables = encoding.ReadTables(r)
	f.parseFilter(r, bodyBytes)
	rows := f.parseSections(r, bodyBytes)
	if rows != f.info.Entries || int64(len(f.tombstones)) != f.info.Tombstones || len(r.Rest()) > 0 {
		r.Fail(errors.New("the footer disagrees with itself"))
	}
	return f, r.Err()
}

func (f *footer) parseFilter(r *wire.Reader, bodyBytes int64) {
	kind := r.Byte()
	switch kind {
	case filterNone:
	case filterLineBloom:
		f.filterOffset = int64(r.UintUpTo(uint64(bodyBytes)))
		f.filter.Lines = r.Int(int(min(bodyBytes-f.filterOffset, math.MaxInt32) / filter.LineBytes))
		f.filter.Probes = r.Int(filter.MaxProbes)
	default:
		r.Fail(fault.Unknown("filter kind", uint64(kind)))
	}
}

// parseSections returns the number of rows in all sections.
func (f *footer) parseSections(r *wire.Reader, bodyBytes int64) (rows int64) {
	count := r.Count()
	for i := 0; i < count && r.Err() == nil; i++ {
		first := bytes.Clone(r.Bytes())
		var s sectionRef
		s.rows = r.Int(maxSectionRows)
		s.valueBytes = r.Int64()
		s.keys = parseExtent(r, bodyBytes)
		s.values = parseExtent(r, bodyBytes)
		s.tailHeap = parseExtent(r, bodyBytes)
		s.valueHeap = parseExtent(r, bodyBytes)
		if s.rows == 0 || i > 0 && bytes.Compare(f.firstKeys[i-1], first) >= 0 {
			r.Fail(errors.New("the section index is out of order"))
		}
		f.sections = append(f.sections, s)
		f.firstKeys = append(f.firstKeys, first)
		rows += int64(s.rows)
	}
	return rows
}
