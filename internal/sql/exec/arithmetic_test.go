package exec

import (
	"math"
	"math/big"
	"testing"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// fit returns a number as a value of an exact kind, if it lies in that kind's range.
func fit(kind record.Kind, number *big.Rat) (_ record.Value, fits bool) {
	units := new(big.Rat).Quo(number, rational(exact(kind, 1))).Num()
	if !units.IsInt64() || kind == dateKind && units.Int64() != int64(int32(units.Int64())) {
		return null, false
	}
	return exact(kind, units.Int64()), true
}

// operation is an operator on two kinds of operands, with the kind that the manual gives its result.
type operation struct {
	as     []record.Value
	symbol string
	bs     []record.Value
	result record.Kind
}

// of returns the result, unless that is out of range.
func (o operation) of(a, b record.Value) (_ record.Value, fits bool) {
	if a == null || b == null {
		return null, true
	}
	if o.result == floatKind {
		x := nearestFloat(a)
		y := nearestFloat(b)
		return float(map[string]float64{"+": x + y, "-": x - y, "*": x * y, "/": x / y}[o.symbol]), true
	}
	// Dates count as days.
	x := big.NewRat(int64(a.Word), int64(math.Pow10(a.Scale)))
	y := big.NewRat(int64(b.Word), int64(math.Pow10(b.Scale)))
	switch o.symbol {
	case "+":
		x.Add(x, y)
	case "-":
		x.Sub(x, y)
	case "*":
		x.Mul(x, y)
	case "%":
		if y.Sign() == 0 {
			return null, true
		}
		x.SetInt(new(big.Int).Rem(x.Num(), y.Num()))
	}
	if o.result == dateKind {
		x.Mul(x, rational(exact(dateKind, 1)))
	}
	return fit(o.result, x)
}

// tenths fit when they are brought to the scale of edgeDecimals, which a sum does first.
var tenths = exacts(decimalKind(1), math.MinInt64/10, -15, 0, 1, 25, math.MaxInt64/10)

var operations = []operation{
	{edgeIntegers, "+", edgeIntegers, intKind},
	{edgeIntegers, "-", edgeIntegers, intKind},
	{edgeIntegers, "*", edgeIntegers, intKind},
	{edgeIntegers, "%", edgeIntegers, intKind},
	{edgeIntegers, "/", edgeIntegers, floatKind},
	{edgeDecimals, "+", tenths, decimalKind(2)},
	{tenths, "-", edgeDecimals, decimalKind(2)},
	{edgeDecimals, "*", tenths, decimalKind(3)},
	{edgeIntegers, "*", edgeDecimals, decimalKind(2)},
	{edgeDecimals, "/", tenths, floatKind},
	{edgeFloats, "+", edgeDecimals, floatKind},
	{edgeIntegers, "-", edgeFloats, floatKind},
	{edgeFloats, "*", edgeFloats, floatKind},
	{edgeFloats, "/", edgeFloats, floatKind},
	{edgeDates, "+", edgeIntegers, dateKind},
	{edgeIntegers, "+", edgeDates, dateKind},
	{edgeDates, "-", edgeIntegers, dateKind},
	{edgeDates, "-", edgeDates, intKind},
}

func TestArithmeticOnColumnsIsExactOrAnError(t *testing.T) {
	for _, o := range operations {
		var fitting, failing, want []row
		for _, pair := range allPairs(o.as, o.bs) {
			result, fits := o.of(pair[0], pair[1])
			if !fits {
				failing = append(failing, pair)
				continue
			}
			fitting = append(fitting, pair)
			want = append(want, row{result})
		}
		statement := "SELECT a " + o.symbol + " b FROM t"
		pairsTable(t, o.as[0].Kind, o.bs[0].Kind, fitting).check(t, want, statement)
		message := "overflows 64 bits"
		if o.result == dateKind {
			message = "the date is out of range"
		}
		// A section of one pair has the tightest bounds, which is where a check may be skipped wrongly.
		for i := 0; i < len(failing); i += testenv.Stride(5) {
			pairsTable(t, o.as[0].Kind, o.bs[0].Kind, failing[i:i+1]).checkFails(t, statement, message)
		}
	}
}

func TestArithmeticOnConstantsIsExactOrRefused(t *testing.T) {
	schema := schemaOf(t, 1, sampleColumns[colID])
	for _, o := range operations {
		statement, err := syntax.Parse("SELECT ? " + o.symbol + " ? FROM t")
		testenv.Check(t, err)
		for _, a := range o.as {
			for _, b := range o.bs {
				want, fits := o.of(a, b)
				plan, err := NewPlan(statement, "t", schema, row{a, b})
				if fits != (err == nil) {
					t.Fatalf("%v %s %v: got the error %v, want %v", a, o.symbol, b, err, want)
				}
				if fits && !same(plan.outputs[0].value, want) {
					t.Fatalf("%v %s %v is %v, want %v", a, o.symbol, b, plan.outputs[0].value, want)
				}
			}
		}
	}
}

func TestAnExpressionOfSeveralOperatorsKeepsItsDigits(t *testing.T) {
	tb := sample(t)
	want := each(tb.rows, func(r row) row {
		if r[colPrice] == null || r[colSmall] == null {
			return row{null}
		}
		cents := int64(r[colPrice].Word)
		small := int64(r[colSmall].Word)
		return row{exact(decimalKind(3), -cents*(10-5*small)+int64(r[colID].Word)%7*1000)}
	})
	tb.check(t, want, "SELECT -price * (1 - 0.5 * small) + id % 7 FROM t")
}

func TestANumberIsTheNarrowestTypeThatHoldsIt(t *testing.T) {
	want := row{exact(intKind, math.MinInt64), float(1 << 63), exact(decimalKind(2), 150), float(1000), float(1e-19)}
	sample(t).check(t, []row{want}, "SELECT -9223372036854775808, 9223372036854775808, 1.50, 1e3, 0.0000000000000000001 FROM t LIMIT 1")
}

func TestArithmeticOnTheWrongTypesIsRefused(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT note + 1 FROM t":                    "+ does not work on",
		"SELECT price % 2 FROM t":                   "% does not work on",
		"SELECT day + day FROM t":                   "+ does not work on",
		"SELECT 1 - day FROM t":                     "- does not work on",
		"SELECT price * 0.00000000000000001 FROM t": "19 digits after the point",
		"SELECT 1e999 FROM t":                       "out of range",
	})
}
