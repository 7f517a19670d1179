package encoding

// Codec splits the values of a keyspace into columns, and joins them again.
// It is safe for concurrent use.
type Codec interface {
	// StoredSchema returns what a file must store to find this codec again.
	StoredSchema() []byte
	// Split returns the columns of a section's values, each with a row for every
	// value, and a summary of them. If a value does not fit the schema it returns no
	// columns, and the section keeps its values whole. The values of deletes are empty.
	Split(values *List) (summary []byte, columns []Vector)
	// Bind presents what Split returned, once encoded, as the values again.
	Bind(summary []byte, columns []Column) (Strings, error)
	// ColumnName names one of the columns, for people.
	ColumnName(i int) string
}

// Vector is a column before it is encoded: Ints if that is not nil, else Strings.
type Vector struct {
	Ints    []uint64
	Strings List
}

// Column is an encoded column of either type. One of its fields is nil.
type Column struct {
	Ints    Ints
	Strings Strings
}

// Vector appends a column of either type.
func (e *Encoder) Vector(o *Output, v *Vector) {
	// Such a column is mostly scanned, where runs and patches cost little or nothing.
	const rowsPerRead = 4
	switch n := len(v.Ints); {
	case v.Ints == nil:
		e.Strings(o, &v.Strings)
	case n > MaxEncodedRows:
		o.Ints(v.Ints)
	default:
		o.ints(nesting{reads: n / rowsPerRead}, v.Ints)
	}
}

// Column consumes a column of either type.
func (p *Parser) Column(rows int) Column {
	if rest := p.Rest(); len(rest) > 0 && rest[0] < tagFixed {
		return Column{Ints: p.Ints(rows)}
	}
	return Column{Strings: p.Strings(rows)}
}

func (c Column) String() string {
	if c.Ints != nil {
		return c.Ints.String()
	}
	return c.Strings.String()
}
