package rpc

import (
	"time"

	"github.com/colomdb/colom/db"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

const daySeconds = 24 * 60 * 60

// FromRange returns a range as it is sent. A nil slice is a field that is not set.
func FromRange(r db.Range) *pb.Range { return &pb.Range{Start: r.Start, End: r.End} }

// ToRange undoes FromRange.
func ToRange(r *pb.Range) db.Range { return db.Range{Start: r.GetStart(), End: r.GetEnd()} }

// FromRow returns a row as it is sent, and at least the bytes that this takes.
func FromRow(row []table.Value) (_ *pb.Row, sizeBytes int) {
	const overheadBytes = 20
	values, out := make([]pb.Value, len(row)), &pb.Row{Values: make([]*pb.Value, len(row))}
	for i, v := range row {
		value := &values[i]
		out.Values[i] = value
		switch v.Type() {
		case table.Bool:
			value.Kind = &pb.Value_BoolValue{BoolValue: v.Bool()}
		case table.Int64:
			value.Kind = &pb.Value_Int64Value{Int64Value: v.Int64()}
		case table.Decimal:
			units, scale := v.Decimal()
			value.Kind = &pb.Value_DecimalValue{DecimalValue: &pb.Decimal{Units: units, Scale: uint32(scale)}}
		case table.Float64:
			value.Kind = &pb.Value_Float64Value{Float64Value: v.Float64()}
		case table.Date:
			value.Kind = &pb.Value_DateDays{DateDays: int32(v.Time().Unix() / daySeconds)}
		case table.Timestamp:
			value.Kind = &pb.Value_TimestampMicros{TimestampMicros: v.Time().UnixMicro()}
		case table.String:
			value.Kind = &pb.Value_StringValue{StringValue: v.String()}
		case table.Bytes:
			value.Kind = &pb.Value_BytesValue{BytesValue: v.Bytes()}
		}
		sizeBytes += overheadBytes + len(value.GetStringValue()) + len(value.GetBytesValue())
	}
	return out, sizeBytes + overheadBytes
}

// ToRow undoes FromRow, in the memory of row.
func ToRow(row []table.Value, from *pb.Row) ([]table.Value, error) {
	row = row[:0]
	for i, value := range from.GetValues() {
		var v table.Value
		switch kind := value.GetKind().(type) {
		case *pb.Value_BoolValue:
			v = table.BoolValue(kind.BoolValue)
		case *pb.Value_Int64Value:
			v = table.Int64Value(kind.Int64Value)
		case *pb.Value_DecimalValue:
			scale := kind.DecimalValue.GetScale()
			if scale > table.MaxScale {
				return nil, Invalidf("value %d has %d digits after the point, and the limit is %d", i+1, scale, table.MaxScale)
			}
			v = table.DecimalValue(kind.DecimalValue.GetUnits(), int(scale))
		case *pb.Value_Float64Value:
			v = table.Float64Value(kind.Float64Value)
		case *pb.Value_DateDays:
			v = table.DateValue(time.Unix(int64(kind.DateDays)*daySeconds, 0).UTC())
		case *pb.Value_TimestampMicros:
			v = table.TimestampValue(time.UnixMicro(kind.TimestampMicros))
		case *pb.Value_StringValue:
			v = table.StringValue(kind.StringValue)
		case *pb.Value_BytesValue:
			v = table.BytesValue(kind.BytesValue)
		default:
			if len(value.ProtoReflect().GetUnknown()) > 0 {
				return nil, Invalidf("value %d is of a type that this version does not know", i+1)
			}
		}
		row = append(row, v)
	}
	return row, nil
}

// FromColumns returns columns as they are sent. The types have the same numbers there.
func FromColumns(columns ...table.Column) (out []*pb.Column) {
	for _, c := range columns {
		out = append(out, &pb.Column{Name: c.Name, Type: pb.Type(c.Type), Scale: uint32(c.Scale)})
	}
	return out
}

// ToColumns undoes FromColumns. A number that is out of range stays so.
func ToColumns(columns ...*pb.Column) (out []table.Column) {
	for _, c := range columns {
		out = append(out, table.Column{Name: c.GetName(), Type: table.Type(min(uint32(c.GetType()), 255)), Scale: int(min(c.GetScale(), 255))})
	}
	return out
}

// FromSchema returns a table as it is sent.
func FromSchema(name string, schema table.Schema) *pb.Table {
	return &pb.Table{Name: name, Columns: FromColumns(schema.Columns...), Key: schema.Key}
}

// ToSchema undoes FromSchema.
func ToSchema(t *pb.Table) table.Schema {
	return table.Schema{Columns: ToColumns(t.GetColumns()...), Key: t.GetKey()}
}
