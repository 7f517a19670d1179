package exec

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// The limits here are the figures of docs/tables.md. The long statements are built as
// trees, since parsing them would take most of the time.

func apply(op syntax.Op, args ...*syntax.Expr) *syntax.Expr { return &syntax.Expr{Op: op, Args: args} }

func number(n int) *syntax.Expr { return &syntax.Expr{Op: syntax.Number, Text: strconv.Itoa(n)} }

func named(name string) *syntax.Expr {
	return &syntax.Expr{Op: syntax.Column, Name: syntax.Name{Text: name}}
}

func numbered[T any](count int, item func(i int) T) (made []T) {
	for i := range count {
		made = append(made, item(i))
	}
	return made
}

// checkLimit wants a statement of a size to be accepted, and that of the next size to be refused.
func checkLimit(t *testing.T, size int, message string, statementOf func(size int) *syntax.Select) {
	t.Helper()
	schema := schemaOf(t, 1, sampleColumns...)
	_, err := NewPlan(statementOf(size), "t", schema, nil)
	testenv.Check(t, err)
	_, err = NewPlan(statementOf(size+1), "t", schema, nil)
	wantMessage(t, "one more", err, message)
}

func TestTheColumnsOfAResultAreLimitedWithStarsSpelledOut(t *testing.T) {
	checkLimit(t, 4096, "more than 4096 columns", func(columns int) *syntax.Select {
		stars := make([]syntax.Item, columns/len(sampleColumns))
		others := numbered(columns%len(sampleColumns), func(int) syntax.Item { return syntax.Item{Expr: named("id")} })
		return &syntax.Select{Items: append(others, stars...)}
	})
}

func TestTheAggregatesAreLimited(t *testing.T) {
	// A sum and an average of one argument are two aggregates, and few expressions.
	checkLimit(t, 4096, "more than 4096 aggregates", func(aggregates int) *syntax.Select {
		ops := []syntax.Op{syntax.Sum, syntax.Avg, syntax.Min, syntax.Max}
		order := numbered(aggregates, func(i int) syntax.Order { return syntax.Order{Expr: apply(ops[i%4], number(i/4))} })
		return &syntax.Select{Items: []syntax.Item{{Expr: order[0].Expr}}, OrderBy: order}
	})
}

func TestTheDifferentExpressionsAreLimited(t *testing.T) {
	// There are the two columns, and for each term a constant and a sum.
	checkLimit(t, (8192-2)/2, "more than 8192 different expressions", func(terms int) *syntax.Select {
		order := numbered(terms, func(i int) syntax.Order { return syntax.Order{Expr: apply(syntax.Add, named("small"), number(i))} })
		return &syntax.Select{Items: []syntax.Item{{Expr: named("id")}}, OrderBy: order}
	})
}

func TestALongListOfConstantsCountsAsOneExpression(t *testing.T) {
	tb := sample(t)
	evens := numbered(10_000, func(i int) *syntax.Expr { return number(2 * i) })
	statement := &syntax.Select{Items: []syntax.Item{{Expr: named("id")}}, Where: apply(syntax.In, append([]*syntax.Expr{named("rising")}, evens...)...)}
	plan, err := NewPlan(statement, "t", tb.schema, nil)
	testenv.Check(t, err)
	got, err := rowsOf(t, plan, tb.asColumns)
	testenv.Check(t, err)
	want := where(tb.rows, func(r row) bool {
		return atLeast.of(r[colRising], integer(0)) == yes && r[colRising].Word%2 == 0
	})
	if how := difference(got, pick(want, colID)); how != "" {
		t.Error(how)
	}
}

// aliasChain returns a statement whose first item is a0, and in which each later one is made of the one before.
func aliasChain(t *testing.T, items int, first, later string) *syntax.Select {
	sql := "SELECT " + first + " AS a0"
	for i := 1; i < items; i++ {
		sql += fmt.Sprintf(", %s AS a%d", strings.ReplaceAll(later, "@", fmt.Sprint("a", i-1)), i)
	}
	statement, err := syntax.Parse(sql + " FROM t")
	testenv.Check(t, err)
	return statement
}

func TestAliasesOfAliasesAreLimitedInDepth(t *testing.T) {
	checkLimit(t, 16, "more than 16 deep", func(depth int) *syntax.Select { return aliasChain(t, depth, "id", "@ + 1") })
}

func TestAStatementThatUnfoldsIntoTooManyTermsIsRefused(t *testing.T) {
	testenv.SkipUnderRace(t)
	_, err := NewPlan(aliasChain(t, 16, "id", "@ + @ + @ + @"), "t", schemaOf(t, 1, sampleColumns...), nil)
	wantMessage(t, "4^15 terms", err, "more than 1048576 terms")
}

func TestAStatementThatUnfoldsIntoTooManyBytesIsRefused(t *testing.T) {
	testenv.SkipUnderRace(t)
	long := record.Value{Kind: textKind, Text: strings.Repeat("x", 64<<10)}
	_, err := NewPlan(aliasChain(t, 16, "note = ?", "@ OR @"), "t", schemaOf(t, 1, sampleColumns...), row{long})
	wantMessage(t, "2^15 copies of 64 KiB", err, "more than 256 MiB")
}
