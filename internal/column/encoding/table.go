package encoding

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

// maxTableBytes bounds the tables of a file, which stay in memory while it is open.
const maxTableBytes = 512 << 10

// minLearnedBytes is the least column that a table can pay for.
const minLearnedBytes = 6 << 10

// Table is something that was learned from a column, and that many sections use:
// a symbol table, a dictionary, or the text that LZ matches refer to. Sections
// name it by a hash of its contents, so they can be copied between files as they are.
//
//	tag of its encoding | fit | contents
//
// fit is the size of the sample that it was learned from once encoded, in 255ths.
type Table struct {
	id   uint64
	data []byte

	// One of these is set.
	symbols *symbolTable
	words   *inline
	history *s2.Dict
}

func newTable(tag, fit byte, contents []byte) (*Table, error) {
	t := &Table{data: append([]byte{tag, fit}, contents...)}
	sum := sha256.Sum256(t.data)
	t.id = binary.LittleEndian.Uint64(sum[:])
	p := NewParser(t.data[2:], Source{})
	switch tag {
	case tagSymbols:
		t.symbols = parseSymbolTable(p.Reader)
	case tagShared:
		t.words = p.inline(p.Int(MaxEncodedRows))
	case tagLZ:
		if t.history = s2.NewDict(p.Rest()); t.history == nil {
			p.Fail(errors.New("an LZ table is malformed"))
		}
	default:
		p.Fail(fault.Unknown("table kind", uint64(tag)))
	}
	return t, p.Err()
}

// learnedTable is newTable for contents that are known to be well formed.
func learnedTable(tag, fit byte, contents []byte) *Table {
	t, _ := newTable(tag, fit, contents)
	return t
}

func fitOf(encodedBytes, rawBytes int) byte { return byte(min(255*encodedBytes/max(rawBytes, 1), 255)) }

// Tables is the tables of a file.
type Tables []*Table

func (ts Tables) find(id uint64) *Table {
	for _, t := range ts {
		if t.id == id {
			return t
		}
	}
	return nil
}

// SizeBytes returns the stored size of the tables.
func (ts Tables) SizeBytes() (sizeBytes int) {
	for _, t := range ts {
		sizeBytes += len(t.data)
	}
	return sizeBytes
}

// MemoryBytes estimates the memory of the tables.
func (ts Tables) MemoryBytes() int { return ts.SizeBytes() + len(ts)*(3<<10) }

// Admits reports whether the file can refer to more tables as well.
func (ts Tables) Admits(more ...*Table) bool {
	sizeBytes := ts.MemoryBytes()
	for _, t := range more {
		if known := ts.find(t.id); known == nil {
			if sizeBytes += (Tables{t}).MemoryBytes(); sizeBytes > maxTableBytes {
				return false
			}
		} else if known != t && !bytes.Equal(known.data, t.data) {
			return false
		}
	}
	return true
}

// Add adds a table, unless it is there.
func (ts *Tables) Add(t *Table) {
	if ts.find(t.id) == nil {
		*ts = append(*ts, t)
	}
}

// Append appends the stored form of the tables.
func (ts Tables) Append(dst []byte) []byte {
	dst = wire.AppendInt(dst, len(ts))
	for _, t := range ts {
		dst = wire.AppendBytes(dst, t.data)
	}
	return dst
}

// ReadTables consumes what Append wrote. The result shares no memory with it.
func ReadTables(r *wire.Reader) (ts Tables) {
	for n := r.Int(maxTableBytes >> 10); n > 0 && r.Err() == nil; n-- {
		data := wire.NewReader(r.Bytes())
		t, err := newTable(data.Byte(), data.Byte(), data.Rest())
		if err = errors.Join(data.Err(), err); err != nil {
			r.Fail(err)
		}
		ts = append(ts, t)
	}
	return ts
}

// admits reports whether a column may refer to t.
func (o *Output) admits(t *Table) bool { return t != nil && o.Tables.Admits(append(o.used, t)...) }

// refer appends a reference to t, and charges a share of it if it is new.
func (o *Output) refer(t *Table) {
	const sharers = 6
	if o.Tables.find(t.id) == nil {
		share := cmp.Or(o.trialShare, 1)
		if o.More {
			share /= sharers
		}
		o.costBytes += int(share * float64(len(t.data)))
	}
	o.Structure, o.used = binary.LittleEndian.AppendUint64(o.Structure, t.id), append(o.used, t)
}

// reusable returns the tables of a kind that a column could take up, its own first.
func (o *Output) reusable(tag byte, own *Table) (tables []*Table) {
	const maxTried = 8
	recent := o.Tables[max(len(o.Tables)-2, 0):]
	for _, t := range slices.Concat(Tables{own}, recent, o.Inherited) {
		if t != nil && t.data[0] == tag && len(tables) < maxTried && !slices.Contains(tables, t) && o.admits(t) {
			tables = append(tables, t)
		}
	}
	return tables
}

// tableFor returns the table to encode a column with, or nil. That is one that
// is at hand, while it encodes sample about as well as it did the rows that it was
// learned from, or while the file cannot afford another.
func (o *Output) tableFor(tag byte, own *Table, sample *List, encodedBytes func(*Table) int, learn func() *Table) *Table {
	var best *Table
	bestFit := 255
	for _, t := range o.reusable(tag, own) {
		// A table always does best on the very rows that it was learned from.
		fit, learned := int(fitOf(encodedBytes(t), len(sample.Data))), int(t.data[1])
		if fit <= learned+learned/5 && fit < 230 {
			return t
		} else if fit < bestFit {
			best, bestFit = t, fit
		}
	}
	// Tables come no faster than the data does, so that the end of a file gets some too.
	const firstBytes, dataShare = 96 << 10, 128
	if best != nil && int64(o.Tables.MemoryBytes()) > firstBytes+o.storedBytes/dataShare {
		return best
	}
	if t := learn(); o.admits(t) && (best == nil || bestFit > int(t.data[1])+int(t.data[1])/5) {
		return t
	}
	return best
}

// table consumes what refer wrote.
func (p *Parser) table(tag byte) *Table {
	if id := p.Take(8); id != nil {
		if t := p.Tables.find(binary.LittleEndian.Uint64(id)); t != nil && t.data[0] == tag {
			p.Used = append(p.Used, t)
			return t
		}
	}
	p.Fail(errors.New("a column refers to a table that the file lacks"))
	return new(Table)
}
