package encoding

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

const (
	// escape is the code of a byte that no symbol covers. The byte follows it.
	escape         = 255
	maxSymbolBytes = 8
)

// symbols codes each row on its own, as one byte for each of up to 255 frequent
// strings of up to eight bytes. The idea is that of FSST (Boncz, Neumann and Leis).
//
//	table (reference) | coded rows (fixed or plain)
type symbols struct {
	table *symbolTable
	coded
}

// symbolTable is stored as a count, and each symbol as bytes.
type symbolTable struct {
	// texts are little-endian, and padded with zeros.
	texts   [256]uint64
	lengths [256]uint8
	count   int
}

func (t *symbolTable) append(dst []byte) []byte {
	dst = wire.AppendInt(dst, t.count)
	for code := range t.count {
		dst = wire.AppendBytes(dst, binary.LittleEndian.AppendUint64(nil, t.texts[code])[:t.lengths[code]])
	}
	return dst
}

func parseSymbolTable(r *wire.Reader) *symbolTable {
	t := &symbolTable{count: r.Int(escape)}
	for code := range t.count {
		text := r.Take(r.Int(maxSymbolBytes))
		if len(text) == 0 {
			r.Fail(errors.New("a symbol is empty"))
		}
		t.texts[code], t.lengths[code] = wordAt(text), uint8(len(text))
	}
	return t
}

func worthSymbols(f *stringFeatures) bool {
	return f.meanBytes >= 3 && f.rows*f.meanBytes >= minLearnedBytes && f.redundant()
}

func encodeSymbols(e *Encoder, o *Output, n nesting, rows *List) bool {
	const sampleBytes = 24 << 10
	if e.learning || e.symbols == nil {
		sample := rows.sample(MaxEncodedRows, sampleBytes)
		size := func(t *Table) int { return len(newSymbolCoder(t.symbols).codeAll(&sample).Data) }
		e.symbols = o.tableFor(tagSymbols, e.symbols, &sample, size, func() *Table {
			coder := learnSymbols(&sample)
			return learnedTable(tagSymbols, fitOf(len(coder.codeAll(&sample).Data), len(sample.Data)), coder.table.append(nil))
		})
		e.coder = nil
	}
	if !o.admits(e.symbols) {
		return false
	}
	if e.coder == nil {
		e.coder = newSymbolCoder(e.symbols.symbols)
	}
	o.tag(tagSymbols)
	o.refer(e.symbols)
	o.charge(3, len(rows.Data)/2) // each byte takes time to code and to decode
	o.verbatim(n, e.coder.codeAll(rows))
	return true
}

func parseSymbols(p *Parser, rows int) Strings {
	return &symbols{p.table(tagSymbols).symbols, p.coded(rows)}
}

func (c *symbols) check(rows int) {
	for row := range rows {
		codes := c.at(row)
		for i := 0; i < len(codes); i++ {
			if codes[i] != escape {
				continue
			}
			i++
			if i == len(codes) {
				fault.Malformed(errors.New("a row of symbols ends within an escape"))
			}
		}
	}
}

func (c *symbols) Append(dst []byte, row int) []byte {
	t, codes := c.table, c.at(row)
	n, room := len(dst), dst[:cap(dst)]
	for i := 0; i < len(codes); i++ {
		if i, n = t.expand(room, n, codes, i); i == len(codes) {
			break
		}
		text, length := t.texts[codes[i]], int(t.lengths[codes[i]])
		if codes[i] == escape {
			i++
			text, length = uint64(codes[i]), 1
		}
		if n+maxSymbolBytes <= len(room) { // a whole word is stored, and the next overwrites its padding
			binary.LittleEndian.PutUint64(room[n:], text)
		} else {
			var word [maxSymbolBytes]byte
			binary.LittleEndian.PutUint64(word[:], text)
			room = append(room[:n], word[:length]...)
			room = room[:cap(room)]
		}
		n += length
	}
	return room[:n]
}

// expand writes the symbols of codes from i on to room from n on, eight at a time,
// until it meets an escape or either is nearly used up. It returns the new i and n.
func (t *symbolTable) expand(room []byte, n int, codes []byte, i int) (int, int) {
	const ones, window = 0x0101010101010101, 64 + maxSymbolBytes
	for ; i+8 <= len(codes) && n+window <= len(room); i += 8 {
		in, out := (*[8]byte)(codes[i:]), (*[window]byte)(room[n:])
		put := func(at uint8, code byte) uint8 {
			binary.LittleEndian.PutUint64(out[at&63:], t.texts[code])
			return at + t.lengths[code]
		}
		word := binary.LittleEndian.Uint64(in[:])
		if escapes := (^word - ones) & word & (ones << 7); escapes != 0 {
			at, before := uint8(0), bits.TrailingZeros64(escapes)/8
			for _, code := range in[:before] {
				at = put(at, code)
			}
			return i + before, n + int(at)
		}
		half := put(put(put(put(0, in[0]), in[1]), in[2]), in[3])
		n += int(put(put(put(put(half, in[4]), in[5]), in[6]), in[7]))
	}
	return i, n
}

func (*symbols) String() string { return "symbols" }
