package encoding

import (
	"errors"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

// maxParseDepth is beyond any nesting that is written.
const maxParseDepth = 16

// Source is what columns refer to outside their structure.
type Source struct {
	Heap      Heap
	HeapBytes int
	Tables    Tables
	// Pages keeps inflated pages. With nil, a column keeps its own.
	Pages PageCache
	// Strict has every row of every column checked as it is parsed. See strict.go.
	Strict bool
}

// PageCache keeps the inflated pages of a heap, by the offset that they start at.
type PageCache interface {
	Load(offset int) []byte
	Store(offset int, page []byte)
}

// Parser reads columns in the order in which they were written to an Output.
type Parser struct {
	*wire.Reader
	Source
	// MemoryBytes estimates the memory of the columns so far.
	MemoryBytes int
	// Used is the tables that they refer to.
	Used []*Table

	// heapAt is where the next column's share of the heap starts.
	heapAt, depth int
}

// NewParser returns a parser of structure.
func NewParser(structure []byte, source Source) *Parser {
	return &Parser{Reader: wire.NewReader(structure), Source: source}
}

// Remaining returns the bytes of structure and heap that no column has claimed.
func (p *Parser) Remaining() int { return len(p.Rest()) + p.HeapBytes - p.heapAt }

// claimHeap consumes a size, and returns the range of the heap that it claims.
func (p *Parser) claimHeap() (offset, sizeBytes int) {
	offset, sizeBytes = p.heapAt, p.Int(p.HeapBytes-p.heapAt)
	p.heapAt += sizeBytes
	return offset, sizeBytes
}

// charge counts memory, and reports whether it may be allocated.
func (p *Parser) charge(sizeBytes int) bool {
	if p.MemoryBytes += sizeBytes; p.MemoryBytes > MaxEncodedBytes {
		p.Fail(errUnfolds)
	}
	return p.Err() == nil
}

// enter consumes a tag, and returns its place among count encodings from first on.
func (p *Parser) enter(first, count int) (place int, ok bool) {
	const columnBytes = 80
	tag := p.Byte()
	if place = int(tag) - first; place < 0 || place >= count {
		p.Fail(fault.Unknown("column encoding", uint64(tag)))
	}
	if p.depth++; p.depth > maxParseDepth {
		p.Fail(errors.New("columns are nested too deeply"))
	}
	return place, p.charge(columnBytes)
}

// Ints consumes a column of integers. The result is unusable if p.Err is set.
func (p *Parser) Ints(rows int) (column Ints) {
	if place, ok := p.enter(tagConstant, len(intEncodings)); ok {
		column = intEncodings[place].parse(p, rows)
	}
	if p.Strict && p.Err() == nil {
		strictInts(column, rows)
	}
	p.depth--
	return column
}

// Strings consumes a column of strings. The result is unusable if p.Err is set.
func (p *Parser) Strings(rows int) (column Strings) {
	if place, ok := p.enter(tagFixed, len(stringEncodings)); ok {
		column = stringEncodings[place].parse(p, rows)
	}
	if p.Strict && p.Err() == nil {
		strictStrings(column, rows)
	}
	p.depth--
	return column
}

var errRow = errors.New("a column refers to a row that does not exist")

// checkedRow returns an index that was read from a column, if it is below count.
func checkedRow(index uint64, count int) int {
	if index >= uint64(count) {
		fault.Malformed(errRow)
	}
	return int(index)
}
