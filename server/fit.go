package server

import (
	"fmt"
	"math"
	"slices"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/table"
)

// These checks say whether values fit a schema, as package table does, without a store.

func checkRow(schema table.Schema, row []table.Value) error {
	if len(row) > len(schema.Columns) {
		return fmt.Errorf("colom: the row has %d values, and the table %d columns", len(row), len(schema.Columns))
	}
	for i, column := range schema.Columns {
		var v table.Value
		if i < len(row) {
			v = row[i]
		}
		inKey := slices.ContainsFunc(schema.Key, func(name string) bool { return sameName(name, column.Name) })
		if err := checkValue(column, inKey, v); err != nil {
			return err
		}
	}
	return nil
}

func checkKey(schema table.Schema, key []table.Value) error {
	if len(key) != len(schema.Key) {
		return fmt.Errorf("colom: the key has %d values, and the table's has %d columns", len(key), len(schema.Key))
	}
	for i, name := range schema.Key {
		column := slices.IndexFunc(schema.Columns, func(c table.Column) bool { return sameName(name, c.Name) })
		if err := checkValue(schema.Columns[column], true, key[i]); err != nil {
			return err
		}
	}
	return nil
}

func sameName(a, b string) bool { return a == b || record.Fold(a) == record.Fold(b) }

func checkValue(column table.Column, inKey bool, v table.Value) error {
	if inKey && v.Type() == 0 {
		return fmt.Errorf("colom: the column %q is part of the key, and cannot be NULL", column.Name)
	}
	stored := record.Column{Name: column.Name, Kind: record.Kind{Type: record.Type(column.Type), Scale: column.Scale}}
	_, err := stored.Convert(storedValue(v))
	return err
}

func storedValue(v table.Value) record.Value {
	stored := record.Value{Kind: record.Kind{Type: record.Type(v.Type())}}
	switch v.Type() {
	case table.Bool:
		if v.Bool() {
			stored.Word = 1
		}
	case table.Int64:
		stored.Word = uint64(v.Int64())
	case table.Decimal:
		units, scale := v.Decimal()
		stored.Word, stored.Scale = uint64(units), scale
	case table.Float64:
		stored.Word = math.Float64bits(v.Float64())
	case table.Date:
		return record.DateOf(v.Time())
	case table.Timestamp:
		return record.TimestampOf(v.Time())
	case table.String:
		stored.Text = v.String()
	case table.Bytes:
		stored.Text = string(v.Bytes())
	}
	return stored
}
