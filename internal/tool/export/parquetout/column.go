package parquetout

import (
	"encoding/binary"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/table"
)

// A decimal's units can have 19 digits, and Parquet allows only 18 in an INT64.
const decimalDigits, decimalBytes = 19, 9

// column holds the values of one column of a row group.
type column interface {
	// add returns about how much memory the value takes.
	add(table.Value) (sizeBytes int)
	drain(file.ColumnChunkWriter) error
}

func layoutOf(c table.Column) (schema.LogicalType, parquet.Type, column) {
	switch c.Type {
	case table.Bool:
		return schema.NoLogicalType{}, parquet.Types.Boolean, bufferOf(table.Value.Bool)
	case table.Int64:
		return schema.NoLogicalType{}, parquet.Types.Int64, bufferOf(table.Value.Int64)
	case table.Decimal:
		return schema.NewDecimalLogicalType(decimalDigits, int32(c.Scale)), parquet.Types.FixedLenByteArray, bufferOf(decimalOf)
	case table.Float64:
		return schema.NoLogicalType{}, parquet.Types.Double, bufferOf(table.Value.Float64)
	case table.Date:
		return schema.DateLogicalType{}, parquet.Types.Int32, bufferOf(func(v table.Value) int32 { return int32(v.Time().Unix() / (24 * 60 * 60)) })
	case table.Timestamp:
		return schema.NewTimestampLogicalType(true, schema.TimeUnitMicros), parquet.Types.Int64,
			bufferOf(func(v table.Value) int64 { return v.Time().UnixMicro() })
	case table.String:
		return schema.StringLogicalType{}, parquet.Types.ByteArray, byteBufferOf(func(v table.Value) parquet.ByteArray { return []byte(v.String()) })
	}
	return schema.NoLogicalType{}, parquet.Types.ByteArray, byteBufferOf(func(v table.Value) parquet.ByteArray { return v.Bytes() })
}

func decimalOf(v table.Value) parquet.FixedLenByteArray {
	units, _ := v.Decimal()
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, decimalBytes), byte(units>>63)), uint64(units))
}

// buffer is a column whose physical type is T.
type buffer[T any] struct {
	convert     func(table.Value) T
	length      func(T) int // nil if all values are of one size
	values      []T
	definitions []int16 // for each row, 1 if it has a value
}

func bufferOf[T any](convert func(table.Value) T) column { return &buffer[T]{convert: convert} }

func byteBufferOf(convert func(table.Value) parquet.ByteArray) column {
	return &buffer[parquet.ByteArray]{convert: convert, length: parquet.ByteArray.Len}
}

func (b *buffer[T]) add(value table.Value) int {
	const overheadBytes = 24
	if value.IsNull() {
		b.definitions = append(b.definitions, 0)
		return 2
	}
	stored := b.convert(value)
	b.values, b.definitions = append(b.values, stored), append(b.definitions, 1)
	if b.length == nil {
		return overheadBytes
	}
	return overheadBytes + b.length(stored)
}

func (b *buffer[T]) drain(chunk file.ColumnChunkWriter) error {
	type batchWriter interface {
		WriteBatch(values []T, definitions, repetitions []int16) (int64, error)
	}
	_, err := chunk.(batchWriter).WriteBatch(b.values, b.definitions, nil)
	clear(b.values)
	b.values, b.definitions = b.values[:0], b.definitions[:0]
	return err
}
