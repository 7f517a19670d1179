package encoding

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// symbolCoder finds the longest symbol at each place of a row.
type symbolCoder struct {
	table *symbolTable
	// long has the symbols of three bytes or more by a hash of their first three,
	// short those of two by a hash of both, and single the rest. Each slot is a
	// code or escape. Learning drops a symbol whose slot is taken.
	long   [1 << 12]byte
	short  [1 << 12]byte
	single [256]byte
	out    List
}

// wordAt returns up to eight bytes, little-endian.
func wordAt(text []byte) (word uint64) {
	if len(text) >= 8 {
		return binary.LittleEndian.Uint64(text)
	}
	for i, b := range text {
		word |= uint64(b) << (8 * i)
	}
	return word
}

func leading(word uint64, length uint8) uint64 { return word & (1<<(8*uint(length)) - 1) }

func slotOf(start uint64) uint32 { return uint32(start) * 0x9e3779b1 >> 20 }

func newSymbolCoder(table *symbolTable) *symbolCoder {
	c := &symbolCoder{table: new(symbolTable)}
	for _, slots := range [][]byte{c.long[:], c.short[:], c.single[:]} {
		for i := range slots {
			slots[i] = escape
		}
	}
	for code := range table.count {
		*c.slot(table.texts[code], table.lengths[code]) = byte(code)
	}
	*c.table = *table
	return c
}

func (c *symbolCoder) slot(text uint64, length uint8) *byte {
	switch length {
	case 1:
		return &c.single[byte(text)]
	case 2:
		return &c.short[slotOf(text)]
	}
	return &c.long[slotOf(text&0xffffff)]
}

// match returns the code for the start of text, and the bytes that it covers.
func (c *symbolCoder) match(word uint64, available int) (code byte, length int) {
	t := c.table
	code = c.long[slotOf(word&0xffffff)]
	if n := t.lengths[code]; n != 0 && leading(word, n) == t.texts[code] && int(n) <= available {
		return code, int(n)
	}
	if code = c.short[slotOf(word&0xffff)]; code != escape && word&0xffff == t.texts[code] && available >= 2 {
		return code, 2
	}
	return c.single[byte(word)], 1
}

// codeAll returns the coded rows, which are good until the next call.
func (c *symbolCoder) codeAll(rows *List) *List {
	c.out.Reset()
	for row := range rows.Len() {
		// Reading on past the row spares most words a slow path.
		at, end, out := int(rows.Offsets[row]), int(rows.Offsets[row+1]), c.out.Data
		for at < end {
			code, length := c.match(wordAt(rows.Data[at:]), end-at)
			if out = append(out, code); code == escape {
				out = append(out, rows.Data[at])
			}
			at += length
		}
		c.out.Data = out
		c.out.EndRow()
	}
	return &c.out
}

type symbol struct {
	text   uint64
	length uint8
}

// learnSymbols builds a table in rounds. Each codes the sample with the last table,
// and keeps the symbols, and pairs of neighbouring symbols, that cover the most bytes.
func learnSymbols(sample *List) *symbolCoder {
	const rounds = 5
	c := newSymbolCoder(new(symbolTable))
	for round := 1; round <= rounds; round++ {
		counts := c.count(sample, round < rounds)
		type candidate struct {
			symbol
			gain int
		}
		var candidates []candidate
		for s, count := range counts {
			if gain := count * int(s.length); s.length == 1 {
				candidates = append(candidates, candidate{s, 6 * gain}) // an escape costs two bytes
			} else if count >= 3 {
				candidates = append(candidates, candidate{s, gain})
			}
		}
		slices.SortFunc(candidates, func(a, b candidate) int {
			return cmp.Or(b.gain-a.gain, cmp.Compare(a.text, b.text), int(a.length)-int(b.length))
		})
		c = newSymbolCoder(new(symbolTable))
		for _, s := range candidates {
			if slot, t := c.slot(s.text, s.length), c.table; *slot == escape && t.count < escape {
				*slot, t.texts[t.count], t.lengths[t.count] = byte(t.count), s.text, s.length
				t.count++
			}
		}
	}
	return c
}

func (c *symbolCoder) count(sample *List, pairs bool) map[symbol]int {
	counts := make(map[symbol]int, len(sample.Data)/8)
	var singles, used [256]int
	for row := range sample.Len() {
		text, previous := sample.At(row), 0
		for at := 0; at < len(text); {
			code, length := c.match(wordAt(text[at:]), len(text)-at)
			if length == 1 {
				singles[text[at]]++
			} else {
				used[code]++
			}
			if pairs && previous > 0 && previous < maxSymbolBytes {
				joined := uint8(min(previous+length, maxSymbolBytes))
				counts[symbol{leading(wordAt(text[at-previous:]), joined), joined}]++
			}
			at, previous = at+length, length
		}
	}
	for i := range singles {
		if singles[i] > 0 {
			counts[symbol{uint64(i), 1}] += singles[i]
		}
		if used[i] > 0 {
			counts[symbol{c.table.texts[i], c.table.lengths[i]}] += used[i]
		}
	}
	return counts
}
