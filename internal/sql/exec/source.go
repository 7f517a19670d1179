package exec

import (
	"errors"
	"fmt"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/lanes"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/colscan"
)

// textBuilder makes the texts of a vector, which share one allocation.
type textBuilder struct {
	data []byte
	ends []int
}

func (b *textBuilder) endText() { b.ends = append(b.ends, len(b.data)) }

func (b *textBuilder) finish(texts []string) {
	all, start := string(b.data), 0
	for i, end := range b.ends {
		texts[i], start = all[start:end], end
	}
	b.data, b.ends = b.data[:0], b.ends[:0]
}

func notARecord(key []byte) error {
	return fmt.Errorf("colom: the entry with the key %.80q: %w", key, record.ErrMalformed)
}

// keyReader reads the columns that are stored in the key.
type keyReader struct {
	schema *record.Schema
	textBuilder
}

// loadKeys takes the key of each row in turn from keyAt.
func (r *keyReader) loadKeys(into *vector, n *node, keyAt func(i int) []byte) (err error) {
	for i := range into.len() {
		key, word := keyAt(i), uint64(0)
		if n.column == wholeKey {
			r.data = append(r.data, key...)
		} else if word, r.data, err = r.schema.KeyPart(r.data, key, r.schema.Places[n.column].Index); err != nil {
			r.textBuilder = textBuilder{}
			return notARecord(key)
		}
		if n.kind.Type.IsText() {
			r.endText()
		} else {
			into.words[i] = word
		}
	}
	r.finish(into.texts)
	return nil
}

func (r *keyReader) inKey(n *node) bool {
	return n.column == wholeKey || r.schema.Places[n.column].InKey
}

// rowSource is records that are stored as rows.
type rowSource struct {
	keyReader
	entries []entry.Entry
	// cells has the first fields of each entry.
	cells  []record.Cell
	fields int
}

func (s *rowSource) set(entries []entry.Entry) error {
	s.entries, s.cells = entries, encoding.Sized(s.cells, len(entries)*s.fields)
	for i := range entries {
		if s.schema.ReadRow(s.cells[i*s.fields:][:s.fields], entries[i].Value) != nil {
			return notARecord(entries[i].Key)
		}
	}
	return nil
}

func (s *rowSource) load(into *vector, n *node, rows []int32) error {
	if s.inKey(n) {
		return s.loadKeys(into, n, func(i int) []byte { return s.entries[rows[i]].Key })
	}
	field := s.schema.Places[n.column].Index
	for i, row := range rows {
		cell := s.cells[int(row)*s.fields+field]
		if cell.Null {
			into.setNull(i)
		}
		if n.kind.Type.IsText() {
			start, end := cell.Span()
			s.data = append(s.data, s.entries[row].Value[start:end]...)
			s.endText()
		} else {
			into.words[i] = cell.Word
		}
	}
	s.finish(into.texts)
	return nil
}

// sectionSource is records that are stored as columns.
type sectionSource struct {
	keyReader
	part    *colscan.Part
	decoded []uint64
	flags   []uint64
	scratch encoding.Scratch
	// dictionaries has the words of those that this part has needed so far.
	dictionaries []knownWords
}

type knownWords struct {
	column encoding.Strings
	words  []string
}

func (s *sectionSource) set(part *colscan.Part) {
	s.part, s.dictionaries = part, s.dictionaries[:0]
	part.Touch()
}

func (s *sectionSource) field(n *node) *record.Field {
	return s.part.Section.Field(s.schema.Places[n.column].Index)
}

// dense returns the stretch that holds rows, and whether decoding all of it beats
// reading them one by one, which takes so many times as long for each.
func (s *sectionSource) dense(rows []int32, ratio int) (first, n int, ok bool) {
	first = int(rows[0])
	n = int(rows[len(rows)-1]) + 1 - first
	return first, n, n <= ratio*len(rows) || s.part.Sequential && len(rows) > 2
}

// prefetch overlaps the cache misses of some fields, if rows need nearly every line of them.
func (s *sectionSource) prefetch(fields []int, rows []int32) {
	if len(rows) == 0 {
		return
	}
	if first, n, _ := s.dense(rows, 0); n <= 128*len(rows) {
		for _, i := range fields {
			prefetch.Bytes(s.part.Section.Field(i).Near(first, first+n))
		}
	}
}

func (s *sectionSource) load(into *vector, n *node, rows []int32) error {
	if s.inKey(n) {
		first, count, dense := s.dense(rows, 8)
		if !dense {
			return s.loadKeys(into, n, func(i int) []byte { return s.part.Keys(int(rows[i]), int(rows[i])+1)[0].Key })
		}
		keys := s.part.Keys(first, first+count)
		return s.loadKeys(into, n, func(i int) []byte { return keys[int(rows[i])-first].Key })
	}
	field := s.field(n)
	switch {
	case field.Ints != nil:
		s.gather(into.words, field.Ints, rows)
		field.ToWords(into.words)
		into.bound = max(magnitude(field.Least), magnitude(field.Greatest))
	case field.Strings != nil:
		s.gatherTexts(into.texts, field.Strings, rows)
	}
	for i, flag := range s.nullFlags(field, rows) {
		if flag != 0 {
			into.setNull(i)
		}
	}
	return nil
}

// nullFlags returns a number that is not zero for each row that is null, or nothing if none is.
func (s *sectionSource) nullFlags(field *record.Field, rows []int32) []uint64 {
	nulls := field.Nulls
	if !field.HasValues() {
		nulls = encoding.Constant(1)
	} else if nulls == nil {
		return nil
	}
	s.flags = encoding.Sized(s.flags, len(rows))
	s.gather(s.flags, nulls, rows)
	return s.flags
}

func (s *sectionSource) gather(into []uint64, column encoding.Ints, rows []int32) {
	first, n, dense := s.dense(rows, 12)
	switch into = into[:len(rows)]; {
	case n == len(rows):
		column.Decode(into, first)
	case dense:
		s.decoded = encoding.Sized(s.decoded, first+n)
		column.Decode(s.decoded[first:], first)
		lanes.Select(into, s.decoded, rows)
	default:
		for i, row := range rows {
			into[i] = column.At(int(row))
		}
	}
}

func (s *sectionSource) gatherTexts(into []string, column encoding.Strings, rows []int32) {
	if words, count, codes := encoding.Dictionary(column); codes != nil && count <= 2*len(rows) {
		known := s.dictionary(words, count)
		s.flags = encoding.Sized(s.flags, len(rows))
		s.gather(s.flags, codes, rows)
		for i, code := range s.flags {
			if code >= uint64(count) {
				fault.Malformed(errors.New("a code lies outside its dictionary"))
			}
			into[i] = known[code]
		}
		return
	}
	_, batches := column.(encoding.BatchDecoder)
	if first, n, dense := s.dense(rows, 2); dense && batches {
		list := encoding.Decode(column, first, n, &s.scratch)
		for _, row := range rows {
			s.data = append(s.data, list.At(int(row)-first)...)
			s.endText()
		}
	} else {
		for _, row := range rows {
			s.data = column.Append(s.data, int(row))
			encoding.CheckUnfolded(len(s.data))
			s.endText()
		}
	}
	s.finish(into)
}

func (s *sectionSource) dictionary(column encoding.Strings, count int) []string {
	for _, known := range s.dictionaries {
		if known.column == column {
			return known.words
		}
	}
	list, words := encoding.Decode(column, 0, count, &s.scratch), make([]string, count)
	for i := range words {
		s.data = append(s.data, list.At(i)...)
		s.endText()
	}
	s.finish(words)
	s.dictionaries = append(s.dictionaries, knownWords{column, words})
	return words
}

// codes returns a small number for each row of a field, which is the same where the
// values are, and how many such numbers there can be. That is zero if the field has none.
func (s *sectionSource) codes(into []uint64, n *node, rows []int32, limit int) (count int) {
	if n.op != opColumn || s.inKey(n) {
		return 0
	}
	field := s.field(n)
	_, count, column := encoding.Dictionary(field.Strings)
	if spread := uint64(field.Greatest - field.Least); !field.HasValues() {
		column = encoding.Constant(0)
	} else if field.Ints != nil && spread < uint64(limit) {
		column, count = field.Ints, int(spread)+1
	}
	if column == nil || count >= limit {
		return 0
	}
	s.gather(into, column, rows)
	flags := s.nullFlags(field, rows)
	for i, flag := range flags {
		if flag != 0 {
			into[i] = uint64(count)
		}
	}
	return count + min(len(flags), 1)
}
