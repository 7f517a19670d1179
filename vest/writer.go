package vest

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/filter"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

const (
	sectionRows        = 1024
	compactSectionRows = 4096
	// A section of columns has much to set up for each, in a scan and in memory. This
	// is the most whole words of a bitmap for which it can still have a shortcut.
	splitSectionRows    = 4032
	defaultSectionBytes = 1 << 20
	// nearValueBytes is the most value structure, for each row, that goes with the keys.
	nearValueBytes = 4
)

// writer implements run.Writer and run.Copier, for one goroutine.
type writer struct {
	opts   runopt.VESTWriter
	pages  pageWriter
	footer footer
	tally  run.Tally
	filter filter.Builder

	// The section that is being filled.
	keys, values                         encoding.List
	hashes, older, seqs, kinds, expiries []uint64

	sectionRows    int
	keyWriter      keyWriter
	valueEncoder   encoding.Encoder
	columnEncoders []encoding.Encoder
	cutter         keyCutter
	encoded        encoding.Output
	// keyGroup holds the key parts of the sections from groupStart on.
	keyGroup   []byte
	groupStart int
}

// NewWriter returns a writer of a VEST file to out, which should be buffered.
func NewWriter(out io.Writer, opts runopt.VESTWriter) run.Writer {
	opts.SectionBytes = cmp.Or(opts.SectionBytes, defaultSectionBytes)
	w := &writer{opts: opts, pages: pageWriter{out: out}, sectionRows: sectionRows}
	w.footer.compact = opts.Compact
	w.encoded.Compact = opts.Compact
	if opts.Compact {
		w.sectionRows = compactSectionRows
	}
	w.keyWriter.tailEncoder.Forced = opts.KeyEncoding
	w.valueEncoder.Forced = opts.ValueEncoding
	if opts.Codec != nil {
		w.footer.schema = opts.Codec.StoredSchema()
		w.sectionRows = max(w.sectionRows, splitSectionRows)
	}
	for _, predecessor := range opts.Predecessors {
		if r, ok := predecessor.(*reader); ok {
			for _, t := range r.tables {
				w.encoded.Inherited.Add(t)
			}
		}
	}
	return w
}

func (w *writer) Add(entries []entry.Entry) error {
	w.tally.Add(entries)
	for len(entries) > 0 {
		n := w.fill(entries)
		if w.keys.Len() > maxSectionRows {
			return fmt.Errorf("vest: snapshots keep more than %d versions of one key; close some", maxSectionRows-w.sectionRows)
		}
		w.addVersions(entries[:n])
		entries = entries[n:]
		// A section ends only once the next key has come, as the next call may bring
		// more versions of the last.
		if len(entries) > 0 {
			w.endSection(true)
		}
	}
	return w.pages.err
}

// fill adds the keys and values of as many entries as the section has room for, and returns
// how many that is. There is always room for another version of the last key.
func (w *writer) fill(entries []entry.Entry) int {
	rows := w.keys.Len()
	room := w.opts.SectionBytes - w.pendingBytes()
	var last []byte
	if rows > 0 {
		last = w.keys.At(rows - 1)
	}
	// The loop works on copies, as a store to the stack needs no write barrier.
	keys := w.keys
	values := w.values
	older := w.older
	defer func() {
		w.keys = keys
		w.values = values
		w.older = older
	}()
	for i := range entries {
		e := &entries[i]
		room -= len(e.Key) + len(e.Value)
		var repeats uint64
		if rows > 0 && entry.SameKey(e.Key, last) {
			repeats = 1
		} else if rows >= w.sectionRows || rows > 0 && room < 0 {
			return i
		}
		keys.Add(e.Key)
		values.Add(e.Value)
		older = append(older, repeats)
		last = e.Key
		rows++
	}
	return len(entries)
}

// addVersions adds the hashes, sequence numbers, kinds and expiries of entries.
func (w *writer) addVersions(entries []entry.Entry) {
	extend := func(column *[]uint64) []uint64 {
		*column = slices.Grow(*column, len(entries))[:len(*column)+len(entries)]
		return (*column)[len(*column)-len(entries):][:len(entries)]
	}
	hashes := extend(&w.hashes)
	seqs := extend(&w.seqs)
	kinds := extend(&w.kinds)
	expiries := extend(&w.expiries)
	for i := range entries {
		e := &entries[i]
		hashes[i] = entry.Hash(e.Key)
		seqs[i] = e.Seq
		kinds[i] = uint64(e.Kind)
		expiries[i] = uint64(e.Expiry)
	}
}

func (w *writer) pendingBytes() int { return len(w.keys.Data) + len(w.values.Data) }

func (w *writer) SizeBytes() int64 {
	return w.pages.offset + int64(len(w.keyGroup)+w.pendingBytes()+(w.filter.Keys()+len(w.hashes))*w.opts.FilterBits/8)
}

// endSection writes the entries that have been gathered. more says that others follow.
func (w *writer) endSection(more bool) {
	ref := sectionRef{rows: w.keys.Len(), valueBytes: int64(len(w.values.Data))}
	if ref.rows == 0 {
		return
	}
	out := &w.encoded
	out.More = more
	// Plain values are read in place, which a small gain on the whole does not pay
	// for. Nor does it pay for decoding keys, which slows every scan.
	const leastGain = 8
	w.valueEncoder.MinSavingBytes = len(w.values.Data) / leastGain
	w.encodeValues(out)
	w.placeValues(&ref, out.Structure, out.Heap)
	w.keyWriter.tailEncoder.MinSavingBytes = (len(out.Structure) + len(out.Heap)) / leastGain
	out.Reset()

	w.keyWriter.encode(out, &w.keys, w.hashes, w.older)
	w.placeKeys(ref, w.keys.At(0), out.Heap)
	w.keys.Reset()
	w.values.Reset()
}

func (w *writer) placeValues(ref *sectionRef, structure, heap []byte) {
	// Offsets and the like stay with the keys. Values that are all structure do not.
	if len(structure) <= nearValueBytes*ref.rows {
		ref.values = w.holdBack(structure)
	} else {
		ref.values = w.writeNow(structure)
	}
	ref.valueHeap = w.writeNow(heap)
}

// placeKeys ends a section whose key column is in w.encoded.
func (w *writer) placeKeys(ref sectionRef, firstKey, tailHeap []byte) {
	if invariants.Enabled {
		for _, column := range [...][]uint64{w.hashes, w.older, w.seqs, w.kinds, w.expiries} {
			invariants.Assert(len(column) == ref.rows, "the columns of a section differ in length")
		}
	}
	out := &w.encoded
	ref.tailHeap = w.writeNow(tailHeap)
	out.Ints(w.older)
	out.IntsAs(w.opts.SequenceEncoding, w.seqs)
	out.Ints(w.kinds)
	out.Ints(w.expiries)
	ref.keys = w.holdBack(out.Structure)
	out.Reset()
	w.filter.Add(w.hashes)
	w.hashes = w.hashes[:0]
	w.older = w.older[:0]
	w.seqs = w.seqs[:0]
	w.kinds = w.kinds[:0]
	w.expiries = w.expiries[:0]

	w.footer.sections = append(w.footer.sections, ref)
	w.footer.firstKeys = append(w.footer.firstKeys, bytes.Clone(firstKey))
	if len(w.keyGroup) >= w.opts.SectionBytes {
		w.endKeyGroup()
	}
}

func (w *writer) encodeValues(out *encoding.Output) {
	var (
		summary []byte
		columns []encoding.Vector
	)
	if w.opts.Codec != nil && w.values.Encodable() {
		summary, columns = w.opts.Codec.Split(&w.values)
	}
	if columns != nil {
		out.Structure = append(out.Structure, valuesSplit)
		out.Structure = wire.AppendBytes(out.Structure, summary)
		out.Structure = wire.AppendInt(out.Structure, len(columns))
		missing := max(len(columns)-len(w.columnEncoders), 0)
		w.columnEncoders = append(w.columnEncoders, make([]encoding.Encoder, missing)...)
		for i := range columns {
			w.columnEncoders[i].Forced = w.opts.ValueEncoding
			w.columnEncoders[i].Vector(out, &columns[i])
		}
		return
	}
	keyed := w.cutter.cut(&w.keys, &w.values)
	if keyed {
		out.Structure = append(out.Structure, valuesKeyed)
		out.Ints(w.cutter.places)
		w.valueEncoder.Strings(out, &w.cutter.rests)
		return
	}
	out.Structure = append(out.Structure, valuesWhole)
	w.valueEncoder.Strings(out, &w.values)
}

func (w *writer) writeNow(data []byte) extent {
	w.pages.write(data)
	return extent{offset: w.pages.offset - int64(len(data)), sizeBytes: len(data)}
}

// holdBack adds data to the key group. Until that is written, the extent's offset
// is the complement of its place there.
func (w *writer) holdBack(data []byte) extent {
	// It grows in few steps, as each is a copy into new pages.
	if need := len(w.keyGroup) + len(data); need > cap(w.keyGroup) {
		w.keyGroup = slices.Grow(w.keyGroup, len(data)+min(7*need, w.opts.SectionBytes))
	}
	w.keyGroup = append(w.keyGroup, data...)
	return extent{offset: ^int64(len(w.keyGroup) - len(data)), sizeBytes: len(data)}
}

// endKeyGroup writes the key group. It starts at the present offset, so the extents that
// were held back get their places before the write moves that.
func (w *writer) endKeyGroup() {
	for w.groupStart < len(w.footer.sections) {
		ref := &w.footer.sections[w.groupStart]
		for _, e := range []*extent{&ref.keys, &ref.values} {
			if e.offset < 0 {
				e.offset = w.pages.offset + ^e.offset
			}
		}
		w.groupStart++
	}
	w.pages.write(w.keyGroup)
	w.keyGroup = w.keyGroup[:0]
}

func (w *writer) Finish(tombstones []entry.Tombstone) (run.Info, error) {
	w.endSection(false)
	w.endKeyGroup()
	f := &w.footer
	f.info = w.tally.Finish(w.opts.Space, tombstones)
	f.tombstones = tombstones
	f.tables = w.encoded.Tables
	var lines []byte
	lines, f.filter = w.filter.Build(w.opts.FilterBits)
	if lines != nil {
		// The padding keeps each line of the filter within one cache line and one page.
		w.pages.write(make([]byte, -w.pages.offset&(filter.LineBytes-1)))
		f.filterOffset = w.pages.offset
		w.pages.write(lines)
	}
	footerOffset := w.pages.offset
	if invariants.Enabled {
		f.assertExtents(footerOffset)
	}
	w.pages.write(f.append(nil))
	err := w.pages.finish(footerOffset)
	return f.info, err
}

func (*writer) Close() {}
