package record

import (
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Type is the type of a column. The numbers are stored on disk.
type Type uint8

// The types. All but String and Bytes fit a word.
const (
	Bool      Type = iota + 1 // 0 or 1
	Int64                     // two's complement, as the next three are
	Decimal                   // units of ten to the minus scale
	Float64                   // IEEE 754 bits
	Date                      // days since 1970, within 32 bits
	Timestamp                 // microseconds since 1970, UTC
	String
	Bytes
)

func (t Type) String() string {
	if t > Bytes {
		return fmt.Sprintf("type(%d)", uint8(t))
	}
	return [...]string{"null", "bool", "int64", "decimal", "float64", "date", "timestamp", "string", "bytes"}[t]
}

// IsText reports whether values of the type are byte strings.
func (t Type) IsText() bool { return t >= String }

// Domain returns the least and the greatest Order of a type that fits a word.
func (t Type) Domain() (least, greatest int64) {
	switch t {
	case Bool:
		return 0, 1
	case Date:
		return math.MinInt32, math.MaxInt32
	}
	return math.MinInt64, math.MaxInt64
}

// Order returns an integer that orders and equals as the value in a word does.
func (t Type) Order(word uint64) int64 {
	if t != Float64 {
		return int64(word)
	}
	return FloatRank(CanonicalFloat(word))
}

const (
	signBit     = 1 << 63
	infiniteBit = 0x7ff << 52
	quietNaN    = infiniteBit | 1<<51
	// lowestFloat is where minus infinity lies once the bits of floats are made to rise.
	lowestFloat = ^uint64(signBit | infiniteBit)
)

// CanonicalFloat returns one word for both zeros, and one for all NaNs.
func CanonicalFloat(word uint64) uint64 {
	switch magnitude := word &^ signBit; {
	case magnitude == 0:
		return 0
	case magnitude > infiniteBit:
		return quietNaN
	}
	return word
}

// FloatRank maps the bits of floats one to one onto integers that rise from minus
// infinity to infinity, and then through all NaNs.
func FloatRank(word uint64) int64 {
	return int64(((word ^ (uint64(int64(word)>>63) | signBit)) - lowestFloat) ^ signBit)
}

// RankedFloat undoes FloatRank.
func RankedFloat(rank int64) uint64 {
	rising := (uint64(rank) ^ signBit) + lowestFloat
	return rising ^ (uint64(int64(^rising)>>63) | signBit)
}

// Kind is a type, with its scale if it is Decimal.
type Kind struct {
	Type  Type
	Scale int
}

// Value is a value of any type. The zero Value is NULL.
type Value struct {
	Kind
	Word uint64
	Text string
}

// PowersOfTen has all that fit an int64.
var PowersOfTen = func() (powers [MaxScale + 1]int64) {
	for i := range powers {
		powers[i] = int64(math.Pow10(i))
	}
	return powers
}()

// MicrosPerDay is the factor from a Date to a Timestamp.
const MicrosPerDay = secondsPerDay * 1e6

const secondsPerDay = 24 * 60 * 60

// DateOf returns the calendar day of t, where t is.
func DateOf(t time.Time) Value {
	_, offset := t.Zone()
	days, _ := floorDivide(t.Unix()+int64(offset), secondsPerDay)
	return Value{Kind: Kind{Type: Date}, Word: uint64(days)}
}

// TimestampOf returns the instant t, less any part of a microsecond. One that lies
// beyond the 290,000 years on either side of 1970 becomes the nearest that does not.
func TimestampOf(t time.Time) Value {
	micros := t.UnixMicro()
	if t.Before(time.UnixMicro(math.MinInt64)) {
		micros = math.MinInt64
	} else if t.After(time.UnixMicro(math.MaxInt64)) {
		micros = math.MaxInt64
	}
	return Value{Kind: Kind{Type: Timestamp}, Word: uint64(micros)}
}

func floorDivide(n, by int64) (quotient, rest int64) {
	if quotient, rest = n/by, n%by; rest < 0 {
		return quotient - 1, rest + by
	}
	return quotient, rest
}

// Time returns a Date or a Timestamp, in UTC.
func (v Value) Time() time.Time {
	if v.Type == Date {
		return time.Unix(int64(v.Word)*secondsPerDay, 0).UTC()
	}
	return time.UnixMicro(int64(v.Word)).UTC()
}

// Float returns the float that is nearest to a number of any type.
func (v Value) Float() float64 {
	if v.Type == Float64 {
		return math.Float64frombits(v.Word)
	} else if units := int64(v.Word); v.Scale > 0 && (units > 1<<53 || units < -1<<53) { // a division would round twice
		nearest, _ := strconv.ParseFloat(formatDecimal(units, v.Scale), 64)
		return nearest
	}
	return float64(int64(v.Word)) / float64(PowersOfTen[v.Scale])
}

func (v Value) String() string {
	switch v.Type {
	case 0:
		return "NULL"
	case Bool:
		return strconv.FormatBool(v.Word != 0)
	case Int64, Decimal:
		return formatDecimal(int64(v.Word), v.Scale)
	case Float64:
		if size := math.Abs(v.Float()); size == 0 || 1e-6 <= size && size < 1e21 {
			return strconv.FormatFloat(v.Float(), 'f', -1, 64)
		}
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	case Date:
		return v.Time().Format(time.DateOnly)
	case Timestamp:
		return v.Time().Format(time.RFC3339Nano)
	case Bytes:
		return `\x` + hex.EncodeToString([]byte(v.Text))
	}
	return v.Text
}

func formatDecimal(units int64, scale int) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(units, 10), "-")
	if scale < 0 || scale > MaxScale { // it is refused wherever it is used, by a message that shows it
		return fmt.Sprintf("%de%d", units, -scale)
	} else if scale > 0 {
		digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
		digits = digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
	}
	if negative {
		return "-" + digits
	}
	return digits
}
