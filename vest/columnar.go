package vest

import (
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

// sectionReader implements run.SectionReader.
type sectionReader struct {
	reader           *reader
	section          *section
	ahead            readAhead
	scratch, outline blockScratch
}

// Schema implements run.Columnar.
func (r *reader) Schema() []byte { return r.schema }

// ReadSections implements run.Columnar.
func (r *reader) ReadSections(spare run.SectionReader) run.SectionReader {
	s, ok := spare.(*sectionReader)
	if !ok {
		s = new(sectionReader)
	}
	s.reader = r
	s.section = nil
	s.ahead = readAhead{}
	return s
}

func (s *sectionReader) Load(n int) (rows int, values encoding.Strings) {
	r := s.reader
	// A section that is in the cache has been read lately, and is most likely in memory.
	if r.parsed[n].Load() == nil {
		s.ahead.advance(&r.pages, r.sections[n].valueHeap.offset, 1)
	}
	s.section = r.section(n)
	return s.section.rows(), s.section.values.column
}

func (s *sectionReader) Plain(seq uint64) bool { return s.section.simple && s.reader.allVisible(seq) }

func (s *sectionReader) Find(key []byte) (row int, found bool) {
	var search search
	keys := &s.section.keys
	keys.aim(&search, key)
	found = keys.land(&search) && keys.settle(&search, key)
	return search.row, found
}

// Strike takes several keys through each step together, so that their cache misses overlap.
func (s *sectionReader) Strike(bitmap []uint64, entries []entry.Entry) {
	var searches [16]search
	keys := &s.section.keys
	for group := range slices.Chunk(entries, len(searches)) {
		for i := range group {
			keys.aim(&searches[i], group[i].Key)
			prefetch.Bytes(keys.heads.Near(searches[i].lo, min(searches[i].hi, searches[i].lo+keys.stride)))
		}
		for i := range group {
			search := &searches[i]
			found := keys.land(search) && keys.settle(search, group[i].Key)
			if found {
				bitmap[search.row>>6] &^= 1 << (search.row & 63)
			}
		}
	}
}

func (s *sectionReader) Keys(lo, hi int) []entry.Entry {
	return s.section.decodeKeys(lo, hi, &s.scratch)
}

func (s *sectionReader) Outline(lo, hi int) []entry.Entry {
	entries := s.section.decodeKeys(lo, hi, &s.outline)
	s.section.decodeVersions(entries, lo, &s.outline)
	return entries
}

func (s *sectionReader) Entries(lo, hi int) []entry.Entry {
	return s.section.decode(lo, hi, false, &s.scratch)
}
