package vest

import (
	"bytes"
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

// storedSection is a section with its bytes, all of which have just been checked.
// It implements run.Section.
type storedSection struct {
	reader  *reader
	n       int
	section section
	facts   parsed
	// The four extents, and the memory that they are read into without a mapping.
	keys, values, tailHeap, valueHeap []byte
	buffers                           [4][]byte

	scratch *blockScratch
	bounds  [2]entry.Entry
	lastKey keyScratch
}

// load reads section n of r, and checks its pages whether or not they have passed before:
// a writer takes new checksums, which would vouch for any damage that came since.
func (s *storedSection) load(r *reader, n int, scratch *blockScratch) *section {
	ref := &r.sections[n]
	s.reader = r
	s.n = n
	s.scratch = scratch
	s.section = section{}
	for i, e := range []extent{ref.keys, ref.values, ref.tailHeap, ref.valueHeap} {
		part := [...]*[]byte{&s.keys, &s.values, &s.tailHeap, &s.valueHeap}[i]
		*part = nil
		if e.sizeBytes > 0 {
			*part = r.pages.fresh(e.offset, e.sizeBytes, &s.buffers[i])
		}
	}
	s.section.keys.tails.heap.loaded = s.tailHeap
	s.section.values.heap.loaded = s.valueHeap
	s.facts = s.section.parse(r, ref, s.keys, s.values, nil)
	return &s.section
}

// block returns the section still encoded, with its first and its last key.
func (s *storedSection) block() run.Block {
	s.bounds[0].Key = s.reader.index.Keys()[s.n]
	s.section.keys.decode(s.bounds[1:], s.section.rows()-1, &s.lastKey)
	return run.Block{Entries: s.bounds[:], Section: s}
}

func (s *storedSection) Entries() (_ []entry.Entry, err error) {
	defer fault.CatchFile(&err, s.reader, debug.SetPanicOnFault(true))
	return s.section.decode(0, s.section.rows(), false, s.scratch), nil
}

func (s *storedSection) Outline() (_ []entry.Entry, err error) {
	defer fault.CatchFile(&err, s.reader, debug.SetPanicOnFault(true))
	// The values of an earlier block would otherwise be counted as this section's.
	clear(s.scratch.entries[:cap(s.scratch.entries)])
	entries := s.section.decodeKeys(0, s.section.rows(), s.scratch)
	s.section.decodeVersions(entries, 0, s.scratch)
	return entries, nil
}

// Accepts implements run.Copier.
func (w *writer) Accepts(section run.Section) bool {
	s, ok := section.(*storedSection)
	if !ok || s.reader.compact != w.opts.Compact || !bytes.Equal(s.reader.schema, w.footer.schema) {
		return false
	}
	// Small sections would pile up, and a file's summary needs the size of each
	// value that expires.
	ref := &s.reader.sections[s.n]
	large := ref.rows >= w.sectionRows/4 || ref.valueBytes >= int64(w.opts.SectionBytes/4)
	if !large || s.section.expiries != encoding.Constant(0) {
		return false
	}
	// The section that is being filled comes before the copy, and may take up the room
	// for tables. So it ends before that room is asked for.
	w.endSection(true)
	return w.encoded.Tables.Admits(s.facts.tables...)
}

// Copy implements run.Copier. The checksums of the bytes were checked when they
// were loaded, and are taken anew as they are written.
func (w *writer) Copy(section run.Section, outline []entry.Entry) (_ int64, err error) {
	s := section.(*storedSection)
	defer fault.CatchFile(&err, s.reader, debug.SetPanicOnFault(true))
	ref := sectionRef{rows: len(outline), valueBytes: s.reader.sections[s.n].valueBytes}
	w.tally.Add(outline)
	w.tally.AddValueBytes(ref.valueBytes)
	w.addVersions(outline)
	w.older = encoding.Sized(w.older, len(outline))
	s.section.older.Decode(w.older, 0)
	for _, t := range s.facts.tables {
		w.encoded.Tables.Add(t)
	}
	w.placeValues(&ref, s.values, s.valueHeap)
	w.encoded.Structure = append(w.encoded.Structure, s.keys[:s.facts.keyColumnBytes]...)
	w.placeKeys(ref, outline[0].Key, s.tailHeap)
	return int64(s.facts.keyColumnBytes + len(s.values) + len(s.tailHeap) + len(s.valueHeap)), w.pages.err
}
