package table

import (
	"fmt"
	"slices"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/exec"
)

// Limits on a schema.
const (
	// MaxScale is the most digits after the point of a Decimal.
	MaxScale   = record.MaxScale
	MaxColumns = record.MaxColumns
)

// Column is a column of a table or of a result. Any column outside the key may be NULL.
type Column struct {
	// Name is 1 to 255 bytes of UTF-8. Names match in any letter case.
	Name string
	Type Type
	// Scale is the digits after the point of a Decimal, and zero for any other type.
	Scale int
}

// Schema describes a table.
type Schema struct {
	Columns []Column
	// Key names one or more columns, which together tell records apart. Records sort by
	// them, each in the natural order of its type.
	Key []string
}

// Validate returns an error that names the first rule the schema breaks, or nil.
func (s Schema) Validate() error {
	_, err := s.compile()
	return err
}

func (c Column) stored() record.Column {
	return record.Column{Name: c.Name, Kind: record.Kind{Type: record.Type(c.Type), Scale: c.Scale}}
}

func columnsOf(stored []record.Column) (columns []Column) {
	for _, c := range stored {
		columns = append(columns, Column{c.Name, Type(c.Type), c.Scale})
	}
	return columns
}

func (s Schema) compile() (*record.Schema, error) {
	if len(s.Columns) > MaxColumns {
		return nil, fmt.Errorf("colom: the schema is wrong: it has %d columns, and the limit is %d", len(s.Columns), MaxColumns)
	}
	if len(s.Key) > MaxColumns {
		return nil, fmt.Errorf("colom: the schema is wrong: its key has %d columns, and the limit is %d", len(s.Key), MaxColumns)
	}
	var (
		unchecked record.Schema
		key       []int
	)
	for _, c := range s.Columns {
		unchecked.Columns = append(unchecked.Columns, c.stored())
	}
	for _, name := range s.Key {
		if key = append(key, unchecked.Find(name)); slices.Contains(key, -1) {
			return nil, fmt.Errorf("colom: the schema's key names %.80q, which is no column%s", name, exec.Suggest(name, unchecked.Names()))
		}
	}
	compiled, err := record.NewSchema(unchecked.Columns, key)
	if err != nil {
		return nil, fmt.Errorf("colom: the schema is wrong: %w", err)
	}
	return compiled, nil
}

func schemaOf(stored *record.Schema) Schema {
	s := Schema{Columns: columnsOf(stored.Columns)}
	for _, column := range stored.Key {
		s.Key = append(s.Key, stored.Columns[column].Name)
	}
	return s
}
