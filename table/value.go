package table

import (
	"math"
	"time"

	"github.com/colomdb/colom/internal/column/record"
)

// Type is the type of a column.
type Type uint8

// The types. The numbers are stored on disk.
const (
	Bool Type = iota + 1
	Int64
	// Decimal is exact: an int64 of units, with a fixed number of digits after the point.
	Decimal
	Float64
	// Date is a calendar day.
	Date
	// Timestamp is an instant, to the microsecond.
	Timestamp
	// String is UTF-8 text. It sorts bytewise, as Bytes does.
	String
	Bytes
)

// String returns the type's name in lower case.
func (t Type) String() string { return record.Type(t).String() }

// Value is a value of any Type. The zero Value is NULL. A method for another type than
// the value's returns zero.
type Value struct{ v record.Value }

func wordValue(t Type, word uint64) Value {
	return Value{record.Value{Kind: record.Kind{Type: record.Type(t)}, Word: word}}
}

func textValue(t Type, text string) Value {
	return Value{record.Value{Kind: record.Kind{Type: record.Type(t)}, Text: text}}
}

// BoolValue returns a Bool.
func BoolValue(b bool) Value {
	if b {
		return wordValue(Bool, 1)
	}
	return wordValue(Bool, 0)
}

// Int64Value returns an Int64.
func Int64Value(n int64) Value { return wordValue(Int64, uint64(n)) }

// DecimalValue returns a Decimal with scale digits after the point: 1250 and 2 give 12.50.
func DecimalValue(units int64, scale int) Value {
	v := wordValue(Decimal, uint64(units))
	v.v.Scale = scale
	return v
}

// Float64Value returns a Float64.
func Float64Value(f float64) Value { return wordValue(Float64, math.Float64bits(f)) }

// DateValue returns the Date that it is at t, in t's own time zone.
func DateValue(t time.Time) Value { return Value{record.DateOf(t)} }

// TimestampValue returns the Timestamp of t, without any part of a microsecond.
func TimestampValue(t time.Time) Value { return Value{record.TimestampOf(t)} }

// StringValue returns a String. A table refuses one that is not UTF-8.
func StringValue(s string) Value { return textValue(String, s) }

// BytesValue returns a copy of b as Bytes.
func BytesValue(b []byte) Value { return textValue(Bytes, string(b)) }

// Type returns the value's type, or zero for NULL.
func (v Value) Type() Type { return Type(v.v.Type) }

// IsNull reports whether the value is NULL.
func (v Value) IsNull() bool { return v.v.Type == 0 }

func (v Value) wordIf(t Type) uint64 {
	if v.Type() != t {
		return 0
	}
	return v.v.Word
}

// Bool returns a Bool.
func (v Value) Bool() bool { return v.wordIf(Bool) != 0 }

// Int64 returns an Int64.
func (v Value) Int64() int64 { return int64(v.wordIf(Int64)) }

// Decimal returns a Decimal, or an Int64 with a scale of zero.
func (v Value) Decimal() (units int64, scale int) {
	return int64(v.wordIf(Decimal) | v.wordIf(Int64)), v.v.Scale
}

// Float64 returns a Float64, or the one nearest to an Int64 or a Decimal.
func (v Value) Float64() float64 {
	if t := v.Type(); t != Float64 && t != Int64 && t != Decimal || v.v.Check() != nil {
		return 0
	}
	return v.v.Float()
}

// Time returns a Timestamp, or the midnight of a Date, in UTC.
func (v Value) Time() time.Time {
	if v.Type() != Date && v.Type() != Timestamp {
		return time.Time{}
	}
	return v.v.Time()
}

// Bytes returns a copy of Bytes or of a String.
func (v Value) Bytes() []byte {
	if !v.v.Type.IsText() {
		return nil
	}
	return []byte(v.v.Text)
}

// String returns a String as it is, and any other value as in NULL, true, 42, 12.50,
// 2024-03-31, 2024-03-31T14:30:00Z or \x00ff.
func (v Value) String() string { return v.v.String() }
