package encoding

import (
	"bytes"
	"errors"
	"slices"
	"sort"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

// maxInlineBytes is the most words that lie in a structure or a table, which a
// reader loads whole.
const maxInlineBytes = 16 << 10

// dictionary is the distinct rows in order, and each row's place among them.
// Codes order as the rows do, so a range of strings is a range of codes.
//
//	word count | words (Strings) | codes (Ints)
type dictionary struct {
	codes Ints
	// near is words, if they are inline.
	near  *inline
	words Strings
	count int
}

func worthDictionary(f *stringFeatures) bool {
	return f.repeats > 0 || f.thorough
}

// distinctRows returns the distinct rows in order, and the code of each row.
func distinctRows(rows *List) (words List, codes []uint64) { return distinctUpTo(rows, rows.Len()) }

// distinctUpTo is distinctRows, but returns no codes if there are more than limit words.
func distinctUpTo(rows *List, limit int) (words List, codes []uint64) {
	// Open addressing on the row's hash. A slot is the first row with that value, plus one.
	slots := make([]int32, 2*rows.Len()+1)
	var firsts []int
	codes = make([]uint64, rows.Len())
	for row := range codes {
		value := rows.At(row)
		at := int(entry.Hash(value) >> 32 * uint64(len(slots)) >> 32)
		for slots[at] != 0 && !bytes.Equal(rows.At(int(slots[at]-1)), value) {
			if at++; at == len(slots) {
				at = 0
			}
		}
		if slots[at] == 0 {
			slots[at], firsts = int32(row+1), append(firsts, row)
		}
		codes[row] = uint64(slots[at] - 1)
	}
	if len(firsts) > limit {
		return words, nil
	}
	slices.SortFunc(firsts, func(a, b int) int { return bytes.Compare(rows.At(a), rows.At(b)) })
	for code, row := range firsts {
		words.Add(rows.At(row))
		slots[row] = int32(code)
	}
	for row, first := range codes {
		codes[row] = uint64(slots[first])
	}
	return words, codes
}

func encodeDictionary(e *Encoder, o *Output, n nesting, rows *List) bool {
	limit := rows.Len()
	if !o.Compact && e.Forced == "" {
		limit -= limit / 4
	}
	words, codes := distinctUpTo(rows, limit)
	if codes == nil {
		return false
	}
	o.tag(tagDictionary)
	c := o.contest()
	c.try(func() bool {
		o.count(words.Len())
		e.encodeWords(o, n, &words)
		o.ints(n.ints(), codes)
		return true
	})
	if table, recoded := e.sharedWords(o, &words, codes); table != nil {
		c.try(func() bool {
			o.count(table.words.count())
			o.tag(tagShared)
			o.refer(table)
			o.ints(n.ints(), recoded)
			return true
		})
	}
	return true
}

func (e *Encoder) encodeWords(o *Output, n nesting, words *List) {
	const heapBits = 4 // a word in the heap is further away than one that is inline
	c := o.contest()
	if len(words.Data) <= maxInlineBytes {
		c.try(func() bool {
			o.tag(tagInline)
			o.inline(words)
			return true
		})
	}
	if !c.hopeless(traits{costBits: heapBits}, n) {
		c.try(func() bool {
			o.charge(heapBits, n.reads)
			e.child(tagDictionary, 0).strings(o, n.inner(tagDictionary), words)
			return true
		})
	}
}

// sharedWords returns a table that holds all of words, with the codes in it. A
// column gets one when it has had the same words, or fewer, twice in a row.
func (e *Encoder) sharedWords(o *Output, words *List, codes []uint64) (*Table, []uint64) {
	if len(words.Data) > maxInlineBytes || len(words.Data) < 32 || o.trialShare != 0 {
		return nil, nil
	}
	tables, last := o.reusable(tagShared, e.words), e.lastWords
	if e.lastWords = *words; last.Len() >= words.Len() && placesIn(words, last.Len(), last.At) != nil {
		var contents Output
		contents.count(last.Len())
		contents.inline(&last)
		tables = append(tables, learnedTable(tagShared, 0, contents.Structure))
	}
	for _, t := range tables {
		if places := placesIn(words, t.words.count(), t.words.at); places != nil && o.admits(t) {
			recoded := make([]uint64, len(codes))
			for row, code := range codes {
				recoded[row] = places[code]
			}
			e.words = t
			return t, recoded
		}
	}
	return nil, nil
}

// placesIn returns where each of words is in a sorted list, or nil if one is missing.
func placesIn(words *List, count int, at func(int) []byte) (places []uint64) {
	place := 0
	for i := range words.Len() {
		for place < count && bytes.Compare(at(place), words.At(i)) < 0 {
			place++
		}
		if place == count || !bytes.Equal(at(place), words.At(i)) {
			return nil
		}
		places = append(places, uint64(place))
	}
	return places
}

func parseDictionary(p *Parser, rows int) Strings {
	c := &dictionary{count: p.Int(MaxEncodedRows)}
	c.words, c.codes = p.Strings(c.count), p.Ints(rows)
	c.near, _ = c.words.(*inline)
	return c
}

func (c *dictionary) Append(dst []byte, row int) []byte {
	code := checkedRow(c.codes.At(row), c.count)
	if c.near != nil {
		return append(dst, c.near.at(code)...)
	}
	return c.words.Append(dst, code)
}

// Dictionary returns the distinct words of a column, in order, and each row's place
// among them. codes is nil unless the column is stored that way.
func Dictionary(column Strings) (words Strings, count int, codes Ints) {
	if c, ok := column.(*dictionary); ok {
		return c.words, c.count, c.codes
	}
	return nil, 0, nil
}

// Near implements Locator.
func (c *dictionary) Near(lo, hi int) []byte { return near(c.codes, lo, hi) }

func (c *dictionary) scan(bitmap []uint64, rows int, span entry.Span) {
	var word []byte
	firstNotBelow := func(end []byte) int {
		return sort.Search(c.count, func(i int) bool {
			word = c.words.Append(word[:0], i)
			return !entry.Below(word, end)
		})
	}
	first := 0
	if span.Start != nil {
		first = firstNotBelow(span.Start)
	}
	scanCodes(c.codes, rows, bitmap, first, firstNotBelow(span.End))
}

func (c *dictionary) String() string { return "dictionary(" + c.codes.String() + ")" }

// inline is a few rows that lie in the structure itself:
//
//	offsets (Packed, one more than there are rows) | bytes
type inline struct {
	offsets Packed
	data    []byte
}

func (o *Output) inline(rows *List) {
	o.rising(rows.Offsets)
	o.Structure = wire.AppendBytes(o.Structure, rows.Data)
}

func (p *Parser) inline(rows int) *inline {
	c := &inline{p.Packed(rows + 1), p.Bytes()}
	if p.Err() == nil && c.offsets.Base != 0 {
		p.Fail(errOffsets)
	}
	return c
}

func parseInline(p *Parser, rows int) Strings { return p.inline(rows) }

// parseShared consumes a reference to a table that holds the rows.
func parseShared(p *Parser, rows int) Strings {
	words := p.table(tagShared).words
	if p.Err() == nil && words.count() != rows {
		p.Fail(errors.New("a shared dictionary has another size"))
	}
	return words
}

func (c *inline) check(rows int) {
	for row := range rows {
		start, end := c.offsets.Bits.At(row), c.offsets.Bits.At(row+1)
		if start > end || end > uint64(len(c.data)) {
			fault.Malformed(errOffsets)
		}
	}
}

func (c *inline) count() int { return c.offsets.Bits.Len() - 1 }

func (c *inline) at(row int) []byte { return c.data[c.offsets.Bits.At(row):c.offsets.Bits.At(row+1)] }

func (c *inline) Append(dst []byte, row int) []byte { return append(dst, c.at(row)...) }

func (*inline) String() string { return "inline" }
