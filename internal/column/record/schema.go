// Package record is the stored form of a table: its schema, its keys, its rows, and
// the columns that VEST keeps in place of rows.
//
// A record's key columns are stored only in its key, whose bytes order as their
// values do. The other columns are its fields. They make up the value, in the order
// of the schema, so a column that is added later is one that older rows lack.
package record

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
)

// Limits on a schema.
const (
	MaxScale     = 18
	MaxColumns   = 1024
	MaxNameBytes = 255
)

const schemaVersion = 1

// Column is a column of a table.
type Column struct {
	Name string
	Kind
}

// Schema is the columns of a table. It is immutable.
type Schema struct {
	Columns []Column
	// Key is the columns of the key in its order, and Fields the others.
	Key, Fields []int
	// Places has the place of each column in Key or in Fields.
	Places []Place

	fieldTypes []Type
}

// Place is where a column is stored.
type Place struct {
	InKey bool
	Index int
}

// NewSchema checks the columns and the key, and keeps them.
func NewSchema(columns []Column, key []int) (*Schema, error) {
	if len(columns) > MaxColumns {
		return nil, fmt.Errorf("it has %d columns, and the limit is %d", len(columns), MaxColumns)
	} else if len(key) == 0 {
		return nil, errors.New("it has no key")
	}
	s, names := &Schema{Columns: columns, Key: key, Places: make([]Place, len(columns))}, make(map[string]string)
	for i, column := range key {
		if column >= len(columns) || s.Places[column].InKey {
			return nil, errors.New("its key names a column twice")
		}
		s.Places[column] = Place{true, i}
	}
	for i, c := range columns {
		if err := c.check(); err != nil {
			return nil, err
		} else if other, taken := names[Fold(c.Name)]; taken {
			return nil, fmt.Errorf("the columns %q and %q have the same name", other, c.Name)
		}
		if names[Fold(c.Name)] = c.Name; !s.Places[i].InKey {
			s.Places[i].Index = len(s.Fields)
			s.Fields, s.fieldTypes = append(s.Fields, i), append(s.fieldTypes, c.Type)
		}
	}
	return s, nil
}

func (c Column) check() error {
	switch {
	case c.Name == "" || len(c.Name) > MaxNameBytes || !utf8.ValidString(c.Name):
		return fmt.Errorf("%.40q is not a column's name, which is 1 to %d bytes of UTF-8", c.Name, MaxNameBytes)
	case c.Type < Bool || c.Type > Bytes:
		return fmt.Errorf("the column %q has the unknown type %d", c.Name, uint8(c.Type))
	case c.Scale < 0 || c.Scale > MaxScale || c.Scale != 0 && c.Type != Decimal:
		return fmt.Errorf("the column %q has the scale %d; only a decimal has one, from 0 to %d", c.Name, c.Scale, MaxScale)
	}
	return nil
}

// Fold returns what the names that differ only in letter case have in common.
func Fold(name string) string { return strings.ToLower(strings.ToUpper(name)) }

// Find returns the column of a name in any letter case, or -1.
func (s *Schema) Find(name string) int {
	name = Fold(name)
	return slices.IndexFunc(s.Columns, func(c Column) bool { return Fold(c.Name) == name })
}

// Names returns the names of the columns.
func (s *Schema) Names() (names []string) {
	for _, c := range s.Columns {
		names = append(names, c.Name)
	}
	return names
}

// Encode returns the stored form:
//
//	version (byte) | column count | for each: name, type (byte), scale (byte) | key count | key columns
func (s *Schema) Encode() []byte {
	data := wire.AppendInt([]byte{schemaVersion}, len(s.Columns))
	for _, c := range s.Columns {
		data = append(wire.AppendBytes(data, []byte(c.Name)), byte(c.Type), byte(c.Scale))
	}
	data = wire.AppendInt(data, len(s.Key))
	for _, column := range s.Key {
		data = wire.AppendInt(data, column)
	}
	return data
}

// ParseSchema undoes Encode.
func ParseSchema(data []byte) (*Schema, error) {
	r := wire.NewReader(data)
	if version := r.Byte(); version != schemaVersion {
		r.Fail(fault.Unknown("schema version", uint64(version)))
	}
	columns := make([]Column, r.Int(MaxColumns))
	for i := range columns {
		if columns[i] = (Column{string(r.Bytes()), Kind{Type(r.Byte()), int(r.Byte())}}); columns[i].Type > Bytes {
			r.Fail(fault.Unknown("column type", uint64(columns[i].Type)))
		}
	}
	key := make([]int, r.Int(len(columns)))
	for i := range key {
		key[i] = r.Int(len(columns) - 1)
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	s, err := NewSchema(columns, key)
	if err != nil {
		return nil, fmt.Errorf("a table's schema is wrong: %w", err)
	}
	return s, nil
}
