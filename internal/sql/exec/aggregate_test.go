package exec

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/column/record"
)

// present returns the values of a column that are not NULL.
func present(rows []row, column int) (values []record.Value) {
	for _, r := range rows {
		if r[column] != null {
			values = append(values, r[column])
		}
	}
	return values
}

// plainSum is for columns whose sums fit.
func plainSum(rows []row, column int) record.Value {
	values := present(rows, column)
	if len(values) == 0 {
		return null
	}
	if values[0].Kind == floatKind {
		sum := 0.0
		for _, v := range values {
			sum += nearestFloat(v)
		}
		return float(sum)
	}
	sum := int64(0)
	for _, v := range values {
		sum += int64(v.Word)
	}
	return exact(values[0].Kind, sum)
}

func plainAverage(rows []row, column int) record.Value {
	sum := plainSum(rows, column)
	count := len(present(rows, column))
	switch sum.Kind {
	case null.Kind:
		return null
	case floatKind:
		return float(nearestFloat(sum) / float64(count))
	}
	average, _ := new(big.Rat).Quo(rational(sum), big.NewRat(int64(count), 1)).Float64()
	return float(average)
}

// checkAggregates runs them over the whole sample, over a few groups and over many.
func (tb *table) checkAggregates(t *testing.T, items string, of func(group []row) row) {
	t.Helper()
	tb.check(t, []row{of(tb.rows)}, "SELECT "+items+" FROM t")
	for _, key := range []int{colFlag, colRising} {
		want := each(groupsBy(tb.rows, key), func(group []row) row { return append(row{group[0][key]}, of(group)...) })
		tb.checkInAnyOrder(t, want, fmt.Sprintf("SELECT %s, %s FROM t GROUP BY 1", sampleColumns[key].Name, items))
	}
}

func TestCountMinAndMaxLeaveOutNulls(t *testing.T) {
	tb := sample(t)
	for column, c := range sampleColumns {
		tb.checkAggregates(t, fmt.Sprintf("count(%[1]s), min(%[1]s), max(%[1]s)", c.Name), func(group []row) row {
			values := present(group, column)
			if len(values) == 0 {
				return row{integer(0), null, null}
			}
			return row{integer(len(values)), slices.MinFunc(values, plainOrder), slices.MaxFunc(values, plainOrder)}
		})
	}
}

func TestSumsAndAveragesLeaveOutNulls(t *testing.T) {
	tb := sample(t)
	for _, column := range []int{colID, colSmall, colPrice, colEighths} {
		tb.checkAggregates(t, fmt.Sprintf("sum(%[1]s), avg(%[1]s)", sampleColumns[column].Name), func(group []row) row {
			return row{plainSum(group, column), plainAverage(group, column)}
		})
	}
}

func TestAggregatesMayBeOperands(t *testing.T) {
	tb := sample(t)
	tb.checkAggregates(t, "count(*) - count(small), sum(id * 2) + 1", func(group []row) row {
		nulls := len(group) - len(present(group, colSmall))
		return row{integer(nulls), exact(intKind, 2*int64(plainSum(group, colID).Word)+1)}
	})
}

func TestCountingRowsAloneSeesOnlyThoseThatAreLiveAndPass(t *testing.T) {
	tb := sample(t)
	tb.check(t, []row{{integer(len(tb.rows))}}, "SELECT count(*) FROM t")
	for _, p := range []predicate{tb.compared(colSmall, above, integer(0)), tb.compared(colID, below, integer(77))} {
		want := where(tb.rows, p.passes)
		tb.check(t, []row{{integer(len(want))}}, "SELECT count(*) FROM t WHERE "+p.sql, p.params...)
	}
}

func TestOverNoValuesAllButCountAreNull(t *testing.T) {
	tb := sample(t)
	want := []row{{integer(0), null, null, null, null}}
	for _, condition := range []string{"FALSE", "small > 100", "price IS NULL"} {
		tb.check(t, want, "SELECT count(price), sum(price), avg(price), min(price), max(price) FROM t WHERE "+condition)
	}
}

func TestOnlyTheTotalOfASumMustFit(t *testing.T) {
	most := exact(intKind, math.MaxInt64)
	least := exact(intKind, math.MinInt64)
	const half = 600
	rising := slices.Repeat([]row{{most, most}}, half)
	falling := slices.Repeat([]row{{least, most}}, half)
	tb := pairsTable(t, intKind, intKind, slices.Concat(rising, falling))
	tb.check(t, []row{{integer(-half), float(-0.5), float(math.MaxInt64)}}, "SELECT sum(a), avg(a), avg(b) FROM t")
	tb.checkFails(t, "SELECT sum(b) FROM t", "sum(b) overflows 64 bits")
	tb.checkFails(t, "SELECT sum(a) FROM t WHERE a < 0", "sum(a) overflows 64 bits")
}

func TestAnAggregateOfTheWrongArgumentIsRefused(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT sum(note) FROM t":     "sum takes numbers",
		"SELECT avg(day) FROM t":      "avg takes numbers",
		"SELECT max(count(*)) FROM t": "in another aggregate",
	})
}
