package exec

import (
	"cmp"
	"math"
	"math/bits"
	"strings"

	"github.com/colomdb/colom/internal/column/record"
)

func isExact(t record.Type) bool  { return t == record.Int64 || t == record.Decimal }
func isNumber(t record.Type) bool { return isExact(t) || t == record.Float64 }
func isTime(t record.Type) bool   { return t == record.Date || t == record.Timestamp }

func canCompare(a, b record.Type) bool {
	return a == b || isNumber(a) && isNumber(b) || isTime(a) && isTime(b) || a.IsText() && b.IsText()
}

func boolWord(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func floatWord(f float64) uint64 { return math.Float64bits(f) }

// compareValues orders two values that are not null, of types that can be compared.
func compareValues(a, b record.Value) int {
	switch {
	case a.Type.IsText():
		return strings.Compare(a.Text, b.Text)
	case a.Type == record.Float64 || b.Type == record.Float64:
		return cmp.Compare(record.Float64.Order(floatWord(a.Float())), record.Float64.Order(floatWord(b.Float())))
	}
	return widen(a.Word, factorTo(a.Kind, b.Kind)).compare(widen(b.Word, factorTo(b.Kind, a.Kind)))
}

// factorTo returns what brings a word of one kind to the units that it shares with another.
func factorTo(own, other record.Kind) uint64 {
	if own.Type == record.Date && other.Type == record.Timestamp {
		return record.MicrosPerDay
	}
	return uint64(record.PowersOfTen[max(other.Scale-own.Scale, 0)])
}

// wide is a signed integer of 128 bits.
type wide struct{ low, high uint64 }

// widen returns a signed word times a factor.
func widen(word, factor uint64) wide {
	high, low := bits.Mul64(word, factor)
	return wide{low, high - factor&uint64(int64(word)>>63)}
}

func (w wide) compare(other wide) int {
	return cmp.Or(cmp.Compare(int64(w.high), int64(other.high)), cmp.Compare(w.low, other.low))
}

func (w wide) plus(other wide) wide {
	low, carry := bits.Add64(w.low, other.low, 0)
	high, _ := bits.Add64(w.high, other.high, carry)
	return wide{low, high}
}

func signExtend(word uint64) wide { return wide{word, uint64(int64(word) >> 63)} }

func (w wide) fitsWord() bool { return w == signExtend(w.low) }

func (w wide) float() float64 {
	if w.fitsWord() {
		return float64(int64(w.low))
	}
	return float64(int64(w.high))*(1<<64) + float64(w.low)
}
