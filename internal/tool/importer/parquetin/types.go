package parquetin

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/table"
)

// describe gives a flat column its type and its decoder.
func (c *Column) describe(stored *schema.Column) {
	physical := stored.PhysicalType()
	switch logical := stored.LogicalType().(type) {
	case schema.DecimalLogicalType:
		c.describeDecimal(physical, int(logical.Precision()), int(logical.Scale()))
	case schema.IntLogicalType:
		if c.describePlain(physical); !logical.IsSigned() {
			c.describeUnsigned(physical)
		}
	case schema.DateLogicalType:
		c.Type, c.decode = table.Date, decoderOf(dateValue)
	case schema.TimestampLogicalType:
		unit := logical.TimeUnit()
		c.Type, c.decode = table.Timestamp, decoderOf(func(count int64) table.Value { return c.timestampValue(count, unit) })
	case schema.TimeLogicalType:
		unit := logical.TimeUnit()
		c.Type, c.decode = table.String, integers(physical, func(count int64) table.Value { return clockValue(count, unit) })
	case schema.StringLogicalType, schema.EnumLogicalType, schema.JSONLogicalType:
		c.Type, c.decode = table.String, byteArrays(physical, stringValue)
	case schema.UUIDLogicalType:
		c.Type, c.decode = table.String, byteArrays(physical, func(b []byte) table.Value {
			return table.StringValue(fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
		})
	case schema.Float16LogicalType:
		c.Type, c.decode = table.Float64, byteArrays(physical, halfValue)
	case schema.IntervalLogicalType:
		c.Unsupported = "an interval"
	default:
		c.describePlain(physical)
	}
}

func (c *Column) describePlain(physical parquet.Type) {
	switch physical {
	case parquet.Types.Boolean:
		c.Type, c.decode = table.Bool, decoderOf(table.BoolValue)
	case parquet.Types.Int32, parquet.Types.Int64:
		c.Type, c.decode = table.Int64, integers(physical, table.Int64Value)
	case parquet.Types.Int96:
		c.Type, c.decode = table.Timestamp, decoderOf(func(v parquet.Int96) table.Value { return c.timeValue(julianTime(v)) })
	case parquet.Types.Float:
		c.Type, c.decode = table.Float64, decoderOf(func(v float32) table.Value { return table.Float64Value(float64(v)) })
	case parquet.Types.Double:
		c.Type, c.decode = table.Float64, decoderOf(table.Float64Value)
	default:
		c.Type, c.decode = table.Bytes, byteArrays(physical, table.BytesValue)
	}
}

func (c *Column) describeUnsigned(physical parquet.Type) {
	if physical == parquet.Types.Int32 {
		c.decode = decoderOf(func(v int32) table.Value { return table.Int64Value(int64(uint32(v))) })
		return
	}
	c.Wide, c.decode = true, decoderOf(func(v int64) table.Value {
		if v < 0 {
			return table.StringValue(strconv.FormatUint(uint64(v), 10))
		}
		return table.Int64Value(v)
	})
}

func integers(physical parquet.Type, convert func(int64) table.Value) decoder {
	if physical == parquet.Types.Int32 {
		return decoderOf(func(v int32) table.Value { return convert(int64(v)) })
	}
	return decoderOf(convert)
}

func byteArrays(physical parquet.Type, convert func([]byte) table.Value) decoder {
	if physical == parquet.Types.FixedLenByteArray {
		return fixedLength(convert)
	}
	return decoderOf(func(v parquet.ByteArray) table.Value { return convert(v) })
}

func stringValue(b []byte) table.Value {
	if !utf8.Valid(b) {
		return table.BytesValue(b)
	}
	return table.StringValue(string(b))
}

// halfValue widens a float of 16 bits. The library's own drops subnormal ones.
func halfValue(b []byte) table.Value {
	bits := binary.LittleEndian.Uint16(b)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		value = math.Inf(1)
	case exponent == 31:
		value = math.NaN()
	}
	if bits>>15 == 1 {
		value = -value
	}
	return table.Float64Value(value)
}

// endless spells the largest and smallest dates and times, which DuckDB and
// PostgreSQL use for their infinities.
func endless(positive bool) table.Value {
	if positive {
		return table.StringValue("infinity")
	}
	return table.StringValue("-infinity")
}

func dateValue(days int32) table.Value {
	if days == math.MaxInt32 || days <= -math.MaxInt32 {
		return endless(days > 0)
	}
	return table.DateValue(time.Unix(int64(days)*24*60*60, 0).UTC())
}

func instant(count int64, unit schema.TimeUnitType) time.Time {
	switch unit {
	case schema.TimeUnitMillis:
		return time.UnixMilli(count).UTC()
	case schema.TimeUnitMicros:
		return time.UnixMicro(count).UTC()
	}
	return time.Unix(0, count).UTC()
}

// clockValue spells a time of day. One that lies outside the day, as 24:00:00 does, stays there.
func clockValue(count int64, unit schema.TimeUnitType) table.Value {
	t, sign := instant(count, unit), ""
	if count < 0 {
		t, sign = time.Unix(-t.Unix(), -int64(t.Nanosecond())).UTC(), "-"
	}
	return table.StringValue(fmt.Sprintf("%s%02d%s", sign, t.Unix()/(60*60), t.Format(":04:05.999999999")))
}

// julianTime reads nanoseconds and a Julian day. Both are signed, which the library's ToTime overlooks.
func julianTime(v parquet.Int96) time.Time {
	const dayOfUnixEpoch = 2_440_588
	nanos, day := int64(binary.LittleEndian.Uint64(v[:8])), int32(binary.LittleEndian.Uint32(v[8:]))
	return time.Unix((int64(day)-dayOfUnixEpoch)*24*60*60, nanos).UTC()
}

func (c *Column) timestampValue(count int64, unit schema.TimeUnitType) table.Value {
	if count == math.MaxInt64 || count <= -math.MaxInt64 {
		return endless(count > 0)
	}
	return c.timeValue(instant(count, unit))
}

var earliest, latest = time.UnixMicro(math.MinInt64), time.UnixMicro(math.MaxInt64)

func (c *Column) timeValue(t time.Time) table.Value {
	if t.Before(earliest) || t.After(latest) {
		return table.StringValue(t.Format(time.RFC3339Nano))
	}
	c.Cut = c.Cut || t.Nanosecond()%1000 != 0
	return table.TimestampValue(t)
}
