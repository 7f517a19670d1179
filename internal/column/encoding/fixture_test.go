package encoding

import (
	"bytes"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

type memoryHeap []byte

func (h memoryHeap) View(offset, sizeBytes int) []byte { return h[offset:][:sizeBytes] }

func (h memoryHeap) Append(dst []byte, offset, sizeBytes int) []byte {
	return append(dst, h.View(offset, sizeBytes)...)
}

type fataler interface{ Fatalf(string, ...any) }

// stored empties o, and returns a parser of what it held, as a file would give it back.
func stored(t fataler, o *Output) *Parser {
	structure, heap := bytes.Clone(o.Structure), slices.Clip(bytes.Clone(o.Heap))
	o.Reset()
	r := wire.NewReader(o.Tables.Append(nil))
	tables := ReadTables(r)
	if r.Err() != nil {
		t.Fatalf("the tables do not parse: %v", r.Err())
	}
	return NewParser(structure, Source{Heap: memoryHeap(heap), HeapBytes: len(heap), Tables: tables, Strict: true})
}

func finish(t fataler, p *Parser) {
	if p.Err() != nil || p.Remaining() != 0 {
		t.Fatalf("parsing left %d bytes, with the error %v", p.Remaining(), p.Err())
	}
}

func listOf(rows [][]byte) *List {
	list := new(List)
	for _, row := range rows {
		list.Add(row)
	}
	return list
}

// storedColumn is any bytes, taken as tables and a column.
type storedColumn struct {
	structure, heap []byte
	rows            int
}

func (c storedColumn) parse(strict bool) Column {
	p := NewParser(c.structure, Source{Heap: memoryHeap(slices.Clip(c.heap)), HeapBytes: len(c.heap), Strict: strict})
	p.Tables = ReadTables(p.Reader)
	column := p.Column(c.rows)
	if p.Err() != nil {
		fault.Malformed(p.Err())
	}
	return column
}

func (storedColumn) Path() string { return "a column" }

func (c storedColumn) Examine() (err error) {
	defer fault.Catch(&err, c.Path(), debug.SetPanicOnFault(true))
	c.parse(true)
	return nil
}

func (c storedColumn) read(use func(Column)) (err error) {
	defer fault.CatchFile(&err, c, debug.SetPanicOnFault(true))
	use(c.parse(false))
	return nil
}

func bit(bitmap []uint64, row int) bool { return bitmap[row/64]>>(row%64)&1 == 1 }

func dirtyBitmap(rows int) []uint64 { return slices.Repeat([]uint64{0xaaaa5555aaaa5555}, (rows+63)/64) }

func checkBitmap(t *testing.T, name string, bitmap []uint64, rows int, want func(row int) bool) {
	t.Helper()
	for row := range 64 * len(bitmap) {
		if got := bit(bitmap, row); got != (row < rows && want(row)) {
			t.Fatalf("%s: the scan gives %v for row %d of %d", name, got, row, rows)
		}
	}
}
