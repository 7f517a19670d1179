package encoding

import (
	"strconv"

	"github.com/colomdb/colom/internal/base/wire"
)

// pattern is rows of one shape: constants, stored once, with a field between each
// two. Each field is a column with an encoding of its own.
//
//	field count | first constant (bytes) | for each field: field (Strings), the constant after it (bytes)
type pattern struct {
	first  []byte
	fields []field
}

type field struct {
	column Strings
	after  []byte
}

func worthPattern(f *stringFeatures) bool {
	return (f.compact || f.meanBytes >= 5 && 4*f.repeats < 3*f.sampled) && f.redundant() && f.rows >= 8 && f.meanBytes <= maxPatternBytes
}

func encodePattern(e *Encoder, o *Output, n nesting, rows *List) bool {
	const fieldBits = 4
	if e.learning || e.template == nil {
		if t := inferTemplate(rows); e.template == nil || t == nil || !t.equal(e.template) {
			e.template = t
			for role := range e.children {
				if role.tag == tagPattern {
					delete(e.children, role)
				}
			}
		}
	}
	t := e.template
	if t == nil {
		return false
	}
	var odd misfits
	columns, parts := make([]List, t.fields()), make([][]byte, t.fields())
	usual := make([][]byte, t.fields())
	for row := 0; row < rows.Len() && !t.split(rows.At(row), usual); row++ {
	}
	for i := range columns {
		columns[i] = List{make([]byte, 0, min(rows.Len()*(len(usual[i])+2), len(rows.Data)/len(columns)*2)), make([]uint64, 0, rows.Len()+1)}
	}
	room := min(4*len(rows.Data), MaxEncodedBytes) // stand-ins take some too
	for row := range rows.Len() {
		if t.split(rows.At(row), parts) {
			usual, parts = parts, usual
		} else if !odd.add(rows, row) {
			return false
		}
		for i := range columns {
			columns[i].Add(usual[i])
			room -= len(usual[i])
		}
		if room < 0 {
			return false
		}
	}
	odd.wrap(e, o, n, tagPattern)
	o.tag(tagPattern)
	o.count(len(columns))
	o.charge(fieldBits*len(columns), n.reads)
	o.Structure = wire.AppendBytes(o.Structure, t.constants[0])
	for i := range columns {
		e.child(tagPattern, i).strings(o, n.inner(), &columns[i])
		o.Structure = wire.AppendBytes(o.Structure, t.constants[i+1])
	}
	return true
}

func parsePattern(p *Parser, rows int) Strings {
	count := p.Int(maxFields)
	c := &pattern{first: p.Bytes()}
	if p.charge(40 * count) {
		c.fields = make([]field, count)
	}
	for i := range c.fields {
		c.fields[i] = field{p.Strings(rows), p.Bytes()}
	}
	return c
}

func (c *pattern) Append(dst []byte, row int) []byte {
	start := len(dst)
	dst = append(dst, c.first...)
	for i := range c.fields {
		f := &c.fields[i]
		dst = append(f.column.Append(dst, row), f.after...)
		CheckUnfolded(len(dst) - start)
	}
	return dst
}

func (c *pattern) String() string { return "pattern of " + strconv.Itoa(len(c.fields)) }
