package main

import (
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/table"
)

// answer runs a query in DuckDB, and gives its rows as CoLoM would.
func (d *duckDB) answer(query string) (all []querygen.Row, err error) {
	rows, err := d.Query(query)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	types, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}
	cells, pointers := make([]any, len(types)), make([]any, len(types))
	for i := range cells {
		pointers[i] = &cells[i]
	}
	for rows.Next() {
		if err := rows.Scan(pointers...); err != nil {
			return nil, err
		}
		row := make(querygen.Row, len(cells))
		for i, cell := range cells {
			if row[i], err = valueOf(cell, types[i].DatabaseTypeName()); err != nil {
				return nil, err
			}
		}
		all = append(all, row)
	}
	return all, rows.Err()
}

func valueOf(cell any, typeName string) (table.Value, error) {
	switch v := cell.(type) {
	case nil:
		return table.Value{}, nil
	case bool:
		return table.BoolValue(v), nil
	case int32:
		return table.Int64Value(int64(v)), nil
	case int64:
		return table.Int64Value(v), nil
	case *big.Int:
		if v.IsInt64() {
			return table.Int64Value(v.Int64()), nil
		}
	case float64:
		return table.Float64Value(v), nil
	case string:
		return table.StringValue(v), nil
	case []byte:
		return table.BytesValue(v), nil
	case time.Time:
		if typeName == "DATE" {
			return table.DateValue(v), nil
		}
		return table.TimestampValue(v), nil
	}
	if units, scale := decimalOf(cell); units != nil && units.IsInt64() {
		return table.DecimalValue(units.Int64(), scale), nil
	}
	return table.Value{}, fmt.Errorf("no type of CoLoM holds the %s %v", typeName, cell)
}
