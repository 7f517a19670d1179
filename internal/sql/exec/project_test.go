package exec

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/run/runopt"
)

func TestRowsComeBackBitForBitInTheOrderOfTheirKeys(t *testing.T) {
	tb := sample(t)
	plan := tb.plan(t, "SELECT * FROM t")
	for _, f := range tb.forms {
		got, err := rowsOf(t, plan, f.view)
		if err != nil || !slices.EqualFunc(got, tb.rows, slices.Equal) {
			t.Errorf("on %s: %v; %s", f.name, err, difference(got, tb.rows))
		}
	}
}

func TestAnyColumnsOfFewRowsOrManyCanBeSelected(t *testing.T) {
	tb := sample(t)
	for _, step := range []int{1, 3, 40, 1000} {
		rows := where(tb.rows, func(r row) bool { return int64(r[colID].Word)%int64(step) == 0 })
		want := pick(rows, colNote, colWild, colID, colColor, colNote, colSmall)
		tb.check(t, want, "SELECT note, wild, id, color, note, small FROM t WHERE id % ? = 0", integer(step))
	}
}

func TestAColumnThatWasAddedLaterIsNullInOlderRows(t *testing.T) {
	older := *sample(t)
	older.schema = schemaOf(t, 1, append(slices.Clone(sampleColumns), record.Column{Name: "added", Kind: textKind})...)
	want := each(older.rows, func(r row) row { return row{r[colID], null} })
	older.check(t, want, "SELECT id, added FROM t WHERE added IS NULL")
}

func TestResultColumnsAreNamedByAliasByColumnOrAsWritten(t *testing.T) {
	got := sample(t).plan(t, "SELECT PRICE, x.note, small AS s, price  *  s, NULL, day > moment FROM t x").Columns
	want := []record.Column{
		{Name: "price", Kind: decimalKind(2)}, {Name: "note", Kind: textKind}, {Name: "s", Kind: intKind},
		{Name: "price  *  s", Kind: decimalKind(2)}, {Name: "NULL", Kind: textKind}, {Name: "day > moment", Kind: boolKind},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAnUnknownNameIsRefusedWithTheNearest(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT colour FROM t":                        `no column "colour"; the nearest is "color"`,
		"SELECT small AS total FROM t WHERE totl > 1": `the nearest is "total"`,
		"SELECT u.id FROM t":                          `no table "u"`,
		"SELECT ? FROM t":                             "1 question mark(s), and was given 0",
	})
}

func TestAnEntryThatIsNoRecordEndsTheRowsWithAnError(t *testing.T) {
	tb := pairsTable(t, intKind, intKind, allPairs(edgeIntegers, nil))
	entries := tb.puts()
	entries[3] = entry.Entry{Kind: entry.Put, Key: entries[3].Key}
	for _, options := range []runopt.VESTWriter{{}, tb.columnOptions(t, 0)} {
		_, err := rowsOf(t, tb.plan(t, "SELECT * FROM t"), viewOfRuns(runOf(t, entries, options)))
		if !errors.Is(err, record.ErrMalformed) {
			t.Errorf("with the codec %v: got %v", options.Codec, err)
		}
	}
}

func TestTheViewIsReleasedOnceHoweverTheRowsEnd(t *testing.T) {
	tb := sample(t)
	cause := errors.New("no longer wanted")
	for name, end := range map[string]struct {
		afterFirstRow func(*Result, context.CancelCauseFunc)
		rows          int
		err           error
	}{
		"read":     {func(*Result, context.CancelCauseFunc) {}, len(tb.rows), nil},
		"closed":   {func(r *Result, _ context.CancelCauseFunc) { r.Close() }, 1, nil},
		"canceled": {func(_ *Result, cancel context.CancelCauseFunc) { cancel(cause) }, 1, cause},
	} {
		for _, f := range tb.forms {
			releases := 0
			view := *f.view
			view.Release = func() { releases++ }
			ctx, cancel := context.WithCancelCause(t.Context())
			result := tb.plan(t, "SELECT id FROM t").Run(ctx, &view)
			rows := 0
			for result.Next() {
				rows++
				end.afterFirstRow(result, cancel)
			}
			beforeClose := releases
			result.Close()
			cancel(nil)
			if rows != end.rows || !errors.Is(result.Err(), end.err) || beforeClose != 1 || releases != 1 {
				t.Errorf("%s, on %s: %d rows, %v, %d and then %d releases", name, f.name, rows, result.Err(), beforeClose, releases)
			}
		}
	}
}
