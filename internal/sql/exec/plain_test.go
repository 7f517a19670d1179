package exec

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/column/record"
)

// This file has values and their order in plain Go, which the operators are compared with.

type row = []record.Value

var (
	null     record.Value
	textKind = record.Kind{Type: record.String}
	dateKind = record.Kind{Type: record.Date}
	timeKind = record.Kind{Type: record.Timestamp}
)

func decimalKind(scale int) record.Kind { return record.Kind{Type: record.Decimal, Scale: scale} }

func exact(kind record.Kind, units int64) record.Value {
	return record.Value{Kind: kind, Word: uint64(units)}
}

func exacts(kind record.Kind, units ...int64) (values []record.Value) {
	for _, n := range units {
		values = append(values, exact(kind, n))
	}
	return values
}

func integer(n int) record.Value { return exact(intKind, int64(n)) }

func float(f float64) record.Value { return record.Value{Kind: floatKind, Word: math.Float64bits(f)} }

func text(s string) record.Value { return record.Value{Kind: textKind, Text: s} }

func boolean(b bool) record.Value {
	if b {
		return exact(boolKind, 1)
	}
	return exact(boolKind, 0)
}

func each[T, U any](items []T, convert func(T) U) (converted []U) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

// The values at which operators tend to go wrong.
var (
	edgeIntegers = exacts(intKind, math.MinInt64, math.MinInt64+1, -1<<32, -3, -1, 0, 1, 2, 3037000499, 3037000500, 1<<53+1, math.MaxInt64-1, math.MaxInt64)
	edgeDecimals = exacts(decimalKind(2), math.MinInt64, -150, -1, 0, 1, 100, 250, math.MaxInt64)
	edgeDates    = exacts(dateKind, math.MinInt32, -1, 0, 1, 19_800, math.MaxInt32)
	edgeTimes    = exacts(timeKind, math.MinInt64, -1, 0, 1, record.MicrosPerDay, 19_800*record.MicrosPerDay+1, math.MaxInt64)
	edgeFloats   = each([]float64{math.Inf(-1), -math.MaxFloat64, -1.5, math.Copysign(0, -1), 0, math.SmallestNonzeroFloat64, 0.1, 2, 1 << 53, 1 << 63, math.Inf(1), math.NaN()}, float)
	edgeTexts    = each([]string{"", "\x00", "a", "a\x00", "a\x00b", "a\x01", "ab", "b", "it's", "é", "\U0010ffff"}, text)
)

// rational returns an integer or a decimal, or else a date or a timestamp in microseconds.
func rational(v record.Value) *big.Rat {
	r := big.NewRat(int64(v.Word), int64(math.Pow10(v.Scale)))
	if v.Type == record.Date {
		r.Mul(r, big.NewRat(24*60*60*1e6, 1))
	}
	return r
}

func nearestFloat(v record.Value) float64 {
	if v.Type == record.Float64 {
		return math.Float64frombits(v.Word)
	}
	f, _ := rational(v).Float64()
	return f
}

// plainOrder compares two values that are not NULL.
func plainOrder(a, b record.Value) int {
	switch {
	case a.Type == record.String:
		return strings.Compare(a.Text, b.Text)
	case a.Type == record.Float64 || b.Type == record.Float64:
		return cmp.Compare(-nearestFloat(b), -nearestFloat(a)) // Go has NaN lowest, and SQL highest
	case a.Kind == b.Kind:
		return cmp.Compare(int64(a.Word), int64(b.Word))
	}
	return rational(a).Cmp(rational(b))
}

// nullsLast is plainOrder for values that may be NULL.
func nullsLast(a, b record.Value) int {
	switch {
	case a == null && b == null:
		return 0
	case a == null:
		return 1
	case b == null:
		return -1
	}
	return plainOrder(a, b)
}

// same takes the two zeros for one value, and likewise all NaNs.
func same(a, b record.Value) bool { return a.Kind == b.Kind && nullsLast(a, b) == 0 }

// sorted puts rows that have no order of their own in one.
func sorted(rows []row) []row {
	return slices.SortedFunc(slices.Values(rows), func(a, b row) int { return slices.CompareFunc(a, b, nullsLast) })
}

// pick returns some columns of rows.
func pick(rows []row, columns ...int) []row {
	return each(rows, func(r row) row {
		return each(columns, func(column int) record.Value { return r[column] })
	})
}

func where(rows []row, passes func(row) bool) []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !passes(r) })
}
