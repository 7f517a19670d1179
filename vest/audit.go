package vest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/run/runopt"
)

// Reads check each mapped page once, and leave some stored offsets to Go's bounds
// checks. So an index out of range is a page that has changed since, a file that was
// malformed when its checksums were taken, or a bug. An audit tells which. It reads
// the file anew, and explicitly checks all that reads rely on. That a second decode
// goes out of range too proves nothing, as a bug would do the same again.

// audit is what a reader keeps in order to have its file examined.
type audit struct {
	newCodec func(schema []byte) (encoding.Codec, error)
	// footerSum is the checksum of the footer that the reader goes by, or zero before it has one.
	footerSum uint32
	// strict marks the reader that does the examining.
	strict  bool
	inquiry fault.Inquiry
	// wellFormed says that the sections have passed. From then on it is enough that
	// their checksums hold. The inquiry's lock guards it.
	wellFormed bool
}

// Path implements fault.Suspect.
func (r *reader) Path() string { return r.path }

// Examine implements fault.Suspect.
func (r *reader) Examine() error {
	if r.audit.strict {
		return nil
	}
	return r.audit.inquiry.Examine(r.examine)
}

// examine audits the file. Its caller holds the inquiry's lock.
func (r *reader) examine() error {
	const cacheBytes = 1 << 20
	// It borrows the file and has no mapping, so it needs no closing.
	fresh := &reader{path: r.path, pages: pages{file: r.pages.file, cache: cache.New(cacheBytes)}}
	fresh.audit.strict = true
	if err := fresh.open(runopt.VESTReader{Codec: r.audit.newCodec}); err != nil {
		return unlessInternal(err)
	}
	if err := fresh.Verify(); err != nil {
		return unlessInternal(err)
	}
	if opened := r.audit.footerSum; opened != 0 && opened != fresh.audit.footerSum {
		return fault.Corrupt(r.path, errors.New("it was overwritten with another file while it was in use"))
	}
	if r.audit.wellFormed {
		return nil
	}
	var (
		stored  storedSection
		scratch blockScratch
	)
	for n := range fresh.sections {
		if err := unlessInternal(fresh.checkSection(n, &stored, &scratch)); err != nil {
			return err
		}
	}
	r.audit.wellFormed = true
	return nil
}

// unlessInternal drops the bug that an audit has met again.
func unlessInternal(err error) error {
	if errors.Is(err, fault.ErrInternal) {
		return nil
	}
	return err
}

func (r *reader) checkSection(n int, stored *storedSection, scratch *blockScratch) (err error) {
	defer fault.CatchFile(&err, r, debug.SetPanicOnFault(true))
	s := stored.load(r, n, scratch)
	s.keys.check(s.rows())
	if records, ok := s.values.column.(*record.Section); ok {
		checkRecords(records, s.rows())
	}
	keys := s.decodeKeys(0, s.rows(), scratch)
	firstKeys := r.index.Keys()
	inOrder := bytes.Equal(keys[0].Key, firstKeys[n])
	for row := 1; row < len(keys); row++ {
		inOrder = inOrder && bytes.Compare(keys[row-1].Key, keys[row].Key) <= 0
	}
	if !inOrder || n+1 < len(firstKeys) && !entry.Below(keys[len(keys)-1].Key, firstKeys[n+1]) {
		fault.Malformed(errors.New("a section's keys are out of order"))
	}
	s.decode(0, s.rows(), false, scratch)
	return nil
}

// check stops with fault.Malformed unless searches and decode stay within the column.
func (c *keyColumn) check(rows int) {
	for row := range rows {
		if row > 0 && c.heads.Bits.At(row-1) > c.heads.Bits.At(row) {
			fault.Malformed(errors.New("a section's key heads are out of order"))
		}
		if c.lacking != nil && c.lacking.At(row) > uint64(c.stemBytes) {
			fault.Malformed(errors.New("a key lacks more than its stem"))
		}
	}
	for at := 0; at < len(c.shortcut.slots); at += 2 {
		slot := binary.LittleEndian.Uint16(c.shortcut.slots[at:])
		if int(slot&(1<<c.shortcut.rowBits-1)) > rows {
			fault.Malformed(errors.New("a section's hash table names a row that does not exist"))
		}
	}
}

// checkRecords checks what gets and queries take on trust from a section of a table.
func checkRecords(s *record.Section, rows int) {
	fields := 0
	for s.Field(fields).Type != 0 {
		fields++
	}
	for row := range rows {
		count := s.Counts().At(row)
		if count > uint64(fields)+1 {
			fault.Malformed(errors.New("a record has more fields than its schema"))
		}
		for i := range fields {
			f := s.Field(i)
			if count == 0 || f.Ints == nil || f.Nulls != nil && f.Nulls.At(row) != 0 {
				continue
			}
			if f.Least > f.Greatest || f.Ints.At(row) > uint64(f.Greatest-f.Least) {
				fault.Malformed(errors.New("a field lies outside its section's least and greatest"))
			}
		}
	}
}
