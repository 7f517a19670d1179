package vest

import (
	"fmt"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

// parsed is what parsing learns besides the columns.
type parsed struct {
	memoryBytes int
	tables      []*encoding.Table
	// keyColumnBytes is where the keyColumn ends in the key structure.
	keyColumnBytes int
}

// parse takes the checked structures. The heaps of s are set. report, if not
// nil, is told about each column.
func (s *section) parse(r *reader, ref *sectionRef, keys, values []byte, report func(run.Column)) (facts parsed) {
	tailSource := s.keys.tails.heap.source(ref.tailHeap.sizeBytes, r)
	p := columnParser{Parser: encoding.NewParser(keys, tailSource), report: report}
	p.note("key", func() fmt.Stringer {
		s.keys.parse(p.Parser, ref.rows)
		return &s.keys
	})
	facts.keyColumnBytes = len(keys) - len(p.Rest())
	s.older = p.ints("version", ref.rows)
	s.seqs = p.ints("sequence", ref.rows)
	if r.stamp != 0 {
		s.seqs = encoding.Constant(r.stamp)
	}
	s.kinds = p.ints("kind", ref.rows)
	s.expiries = p.ints("expiry", ref.rows)
	s.simple = s.older == encoding.Constant(0) && s.kinds == encoding.Constant(entry.Put) && s.expiries == encoding.Constant(0)
	p.finish(&facts)

	valueSource := s.values.heap.source(ref.valueHeap.sizeBytes, r)
	p.Parser = encoding.NewParser(values, valueSource)
	s.parseValues(p, ref.rows, r.codec)
	p.finish(&facts)
	return facts
}

func (s *section) parseValues(p columnParser, rows int, codec encoding.Codec) {
	layout := p.Byte()
	switch {
	case layout == valuesWhole || layout == valuesKeyed:
		if layout == valuesKeyed {
			s.keyPlaces = p.ints("key in value", rows)
		}
		p.note("value", func() fmt.Stringer {
			s.values.set(p.Strings(rows))
			return s.values.column
		})
	case layout == valuesSplit && codec != nil:
		s.parseColumns(p, rows, codec)
	default:
		p.Fail(fault.Unknown("value layout", uint64(layout)))
	}
}

func (s *section) parseColumns(p columnParser, rows int, codec encoding.Codec) {
	const boundBytes = 64 // of memory, for each column
	summary := p.Bytes()
	columns := make([]encoding.Column, p.Count())
	for i := range columns {
		name := ""
		if p.report != nil {
			name = codec.ColumnName(i)
		}
		p.note(name, func() fmt.Stringer {
			columns[i] = p.Column(rows)
			return columns[i]
		})
	}
	p.MemoryBytes += boundBytes * len(columns)
	if p.Err() != nil {
		return
	}
	values, err := codec.Bind(summary, columns)
	if err != nil {
		p.Fail(err)
		return
	}
	s.values.set(values)
}

// columnParser measures the columns that it parses, for whoever asks.
type columnParser struct {
	*encoding.Parser
	report func(run.Column)
}

func (p columnParser) note(name string, parse func() fmt.Stringer) {
	before := p.Remaining()
	column := parse()
	if p.report != nil && p.Err() == nil {
		p.report(run.Column{Name: name, Encoding: column.String(), SizeBytes: int64(before - p.Remaining())})
	}
}

func (p columnParser) ints(name string, rows int) (column encoding.Ints) {
	p.note(name, func() fmt.Stringer {
		column = p.Ints(rows)
		return column
	})
	return column
}

func (p columnParser) finish(facts *parsed) {
	if err := p.Err(); err != nil {
		fault.Malformed(err)
	}
	facts.memoryBytes += p.MemoryBytes
	facts.tables = append(facts.tables, p.Used...)
}
