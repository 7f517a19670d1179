package querygen

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/colomdb/colom/table"
)

// source gives a column's value for the row at a place in the table.
type source func(place int) table.Value

// shape is a kind of column. Each is meant to draw a different encoding or a
// different path of the engine.
type shape struct {
	kind  table.Type
	scale int
	make  func(r *rand.Rand) source
}

const secondsPerDay = 24 * 60 * 60

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func chance(r *rand.Rand, percent int) bool { return r.IntN(100) < percent }

// fromUnits makes a value of any type that is held as an integer.
func fromUnits(kind table.Type, scale int, n int64) table.Value {
	switch kind {
	case table.Bool:
		return table.BoolValue(n&1 != 0)
	case table.Decimal:
		return table.DecimalValue(n, scale)
	case table.Float64:
		return table.Float64Value(float64(n) / math.Pow10(scale))
	case table.Date:
		return table.DateValue(time.Unix(n*secondsPerDay, 0).UTC())
	case table.Timestamp:
		return table.TimestampValue(time.UnixMicro(n))
	}
	return table.Int64Value(n)
}

// series gives integers by place.
type series func(r *rand.Rand) func(place int) int64

func uniform(low, count int64) series {
	return func(r *rand.Rand) func(int) int64 { return func(int) int64 { return low + r.Int64N(count) } }
}

// rising never falls, so sections cover different ranges and can be skipped.
func rising(start, step, jitter int64) series {
	return func(r *rand.Rand) func(int) int64 {
		return func(place int) int64 { return start + int64(place)*step + r.Int64N(jitter) }
	}
}

func runs(low, count int64) series {
	return func(r *rand.Rand) func(int) int64 {
		length, salt := pick(r, 7, 100, 1500), r.Uint64()
		return func(place int) int64 { return low + int64(scramble(uint64(place/length)+salt)%uint64(count)) }
	}
}

// among draws from a few values that lie far apart.
func among(count int, low, span int64) series {
	return func(r *rand.Rand) func(int) int64 {
		values := make([]int64, count)
		for i := range values {
			values[i] = low + r.Int64N(span)
		}
		return func(int) int64 { return pick(r, values...) }
	}
}

func multiples(factor int64, s series) series {
	return func(r *rand.Rand) func(int) int64 {
		next := s(r)
		return func(place int) int64 { return factor * next(place) }
	}
}

func withOutliers(s series, outliers ...int64) series {
	return func(r *rand.Rand) func(int) int64 {
		next, oneIn := s(r), pick(r, 4, 100, 3000)
		return func(place int) int64 {
			if r.IntN(oneIn) == 0 {
				return pick(r, outliers...)
			}
			return next(place)
		}
	}
}

func anyInt64(r *rand.Rand) func(int) int64 { return func(int) int64 { return int64(r.Uint64()) } }

func scramble(x uint64) uint64 { return rand.NewPCG(x, x).Uint64() }

// integral makes a shape from integers. For a float, scale is the digits after the point.
func integral(kind table.Type, scale int, s series) shape {
	result := shape{kind: kind, make: func(r *rand.Rand) source {
		next := s(r)
		return func(place int) table.Value { return fromUnits(kind, scale, next(place)) }
	}}
	if kind == table.Decimal {
		result.scale = scale
	}
	return result
}

// floats makes a shape of which one value in fifty is special.
func floats(usual func(*rand.Rand) float64, special ...float64) shape {
	return shape{kind: table.Float64, make: func(r *rand.Rand) source {
		return func(int) table.Value {
			if len(special) > 0 && chance(r, 2) {
				return table.Float64Value(pick(r, special...))
			}
			return table.Float64Value(usual(r))
		}
	}}
}

func texts(kind table.Type, next func(r *rand.Rand, place int) string) shape {
	return shape{kind: kind, make: func(r *rand.Rand) source {
		return func(place int) table.Value { return fromText(kind, next(r, place)) }
	}}
}

func fromText(kind table.Type, text string) table.Value {
	if kind == table.Bytes {
		return table.BytesValue([]byte(text))
	}
	return table.StringValue(text)
}

// joined strings together up to most pieces.
func joined(most int, pieces ...string) func(*rand.Rand, int) string {
	return func(r *rand.Rand, _ int) string {
		var text strings.Builder
		for range r.IntN(most + 1) {
			text.WriteString(pick(r, pieces...))
		}
		return text.String()
	}
}

const (
	microsPerDay = secondsPerDay * 1_000_000
	someDay      = 19_700    // in December 2023
	firstDay     = -719_162  // 0001-01-01
	lastDay      = 2_932_896 // 9999-12-31
)

func cents(r *rand.Rand) float64 { return float64(r.IntN(20_000)-5000) / 100 }

var extremes = []int64{math.MinInt64, math.MinInt64 + 1, math.MaxInt64, math.MaxInt64 - 1, 1 << 53, 1<<53 + 1, -1, 0}

// manyValued has the shapes that can end a key.
var manyValued = []shape{
	integral(table.Int64, 0, rising(1, 1, 1)),
	integral(table.Int64, 0, rising(-40_000, 16, 16)),
	integral(table.Int64, 0, uniform(-1_000_000, 2_000_000)),
	integral(table.Int64, 0, withOutliers(anyInt64, extremes...)),
	integral(table.Decimal, 2, uniform(-100_000, 10_000_000)),
	integral(table.Float64, 3, uniform(-900_000, 1_800_000)),
	integral(table.Date, 0, rising(-3000, 1, 1)),
	integral(table.Timestamp, 0, rising(someDay*microsPerDay, microsPerDay/48, 1)),
	integral(table.Timestamp, 0, uniform(-50*microsPerDay, 100*microsPerDay)),
	floats((*rand.Rand).NormFloat64),
	texts(table.String, func(_ *rand.Rand, place int) string { return fmt.Sprintf("Customer#%09d", place) }),
	texts(table.String, func(r *rand.Rand, _ int) string {
		return fmt.Sprintf("%s-%d/%04x", pick(r, "eu", "us", "asia"), r.IntN(120), r.IntN(1<<16))
	}),
	texts(table.String, joined(9, "a", "b", "A", "é", "価", "😀", "%", "_", `\`, "'", "!", " ", "\n", "\x00", "\x01")),
	texts(table.String, joined(8, "the ", "quick ", "final ", "deposits ", "sleep ", "furiously ", "among ", "ideas", ". ")),
	texts(table.Bytes, joined(12, "\x00", "\x01", "\xff", "\xfe", "\x80", "a")),
}

// fewValued has the shapes that can start a key, and that make few groups.
var fewValued = []shape{
	integral(table.Bool, 0, uniform(0, 2)),
	integral(table.Bool, 0, runs(0, 2)),
	integral(table.Int64, 0, uniform(-3, 10)),
	integral(table.Int64, 0, uniform(7, 1)),
	integral(table.Int64, 0, runs(1990, 30)),
	integral(table.Int64, 0, among(12, -1e9, 2e9)),
	integral(table.Decimal, 2, uniform(0, 11)),
	integral(table.Decimal, 2, multiples(100, uniform(1, 50))),
	integral(table.Decimal, 0, runs(-5, 10)),
	integral(table.Float64, 1, uniform(-8, 20)),
	integral(table.Date, 0, runs(someDay, 40)),
	integral(table.Timestamp, 0, multiples(microsPerDay/2, uniform(2*someDay, 20))),
	texts(table.String, func(r *rand.Rand, _ int) string { return pick(r, "A", "N", "R") }),
	texts(table.String, func(r *rand.Rand, _ int) string {
		return pick(r, "", "AIR", "AIR MAIL", "air", "RAIL", "Zürich", "50%", "it's")
	}),
	texts(table.String, func(_ *rand.Rand, place int) string { return fmt.Sprint("batch ", place/700) }),
	texts(table.Bytes, joined(2, "\x00", "\xff", "k")),
}

// unkeyed has the shapes that are only used outside the key.
var unkeyed = []shape{
	integral(table.Int64, 0, withOutliers(uniform(0, 200), 1e9, -1e7, 123_456)),
	integral(table.Int64, 0, withOutliers(uniform(-50, 100), extremes...)),
	integral(table.Decimal, 4, rising(-20_000, 7, 500)),
	integral(table.Decimal, 3, withOutliers(uniform(-5000, 10_000), extremes...)),
	integral(table.Decimal, table.MaxScale, anyInt64),
	integral(table.Date, 0, uniform(someDay-1200, 2500)),
	integral(table.Date, 0, withOutliers(uniform(-20, 40), firstDay, lastDay)),
	integral(table.Timestamp, 0, withOutliers(uniform(-5, 10), firstDay*microsPerDay, (lastDay+1)*microsPerDay-1)),
	floats(cents),
	floats(cents, math.Pi, 0.30000000000000004, math.Copysign(0, -1), 0),
	floats(cents, math.NaN(), math.Inf(1), math.Inf(-1)),
	floats(func(r *rand.Rand) float64 { return float64(r.IntN(3)) }, math.NaN(), math.Copysign(0, -1)),
	floats((*rand.Rand).ExpFloat64, math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64, 1e19, 1<<53),
	texts(table.String, func(r *rand.Rand, place int) string {
		if chance(r, 2) {
			return pick(r, "", "n/a", "2024-1-1", strings.Repeat("long ", 300))
		}
		return fmt.Sprintf("%d-%02d-%02d", 2020+place/2000, 1+r.IntN(12), 1+r.IntN(28))
	}),
	texts(table.Bytes, func(r *rand.Rand, _ int) string { return fmt.Sprintf("%016x", r.Uint64()) }),
}

// withNulls leaves a source alone, or makes it NULL seldom, often, in stretches or always.
func withNulls(r *rand.Rand, next source) source {
	percent, stretch := pick(r, 0, 0, 0, 0, 0, 0, 1, 1, 1, 10, 10, 10, 50, 50, 95, 100), 0
	if percent == 0 && chance(r, 25) {
		stretch = pick(r, 50, 5000)
	}
	return func(place int) table.Value {
		if chance(r, percent) || stretch > 0 && place/stretch%2 == 1 {
			return table.Value{}
		}
		return next(place)
	}
}
