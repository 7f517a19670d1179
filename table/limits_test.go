package table_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/table"
)

// list returns n items, in each of which # stands for its number.
func list(n int, item, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.ReplaceAll(item, "#", fmt.Sprint(i))
	}
	return strings.Join(items, separator)
}

// aliasChain returns n+1 items, of which each but the first uses the alias before it as @.
func aliasChain(n int, item string) string {
	items := "id AS a0"
	for i := range n {
		items += fmt.Sprintf(", %s AS a%d", strings.ReplaceAll(item, "@", fmt.Sprint("a", i)), i+1)
	}
	return items
}

// statedLimits returns the section of the docs on limits.
func statedLimits(t *testing.T) string {
	docs, err := os.ReadFile("../docs/tables.md")
	noError(t, err)
	_, section, _ := strings.Cut(string(docs), "\n## Limits\n")
	section, _, _ = strings.Cut(section, "\n## ")
	return section
}

func TestAQueryRunsUpToEachStatedLimitAndIsRefusedBeyondIt(t *testing.T) {
	store, _, _ := storeWithNote(t)
	stated := statedLimits(t)
	for _, c := range []struct {
		stated, message, row string
		most                 int
		statement            func(n int) string
	}{
		{"1 MiB", "the limit is 1048576; pass long text as an argument", "1", 1 << 20, func(n int) string {
			const statement = "SELECT id FROM notes"
			return statement + strings.Repeat(" ", n-len(statement))
		}},
		{"8,192", "more than 8192 different expressions; split it", "1", 8192, func(n int) string {
			// Besides the tests there are text, their OR, and id.
			return "SELECT id FROM notes WHERE text LIKE '%st' OR " + list(n-4, "text LIKE '%#'", " OR ")
		}},
		{"4,096", "more than 4096 columns", "1 1", 4096, func(n int) string { return "SELECT " + list(n, "id", ",") + " FROM notes" }},
		{"4,096", "more than 4096 columns", "1 first 1", 2048, func(n int) string { return "SELECT " + list(n, "*", ",") + " FROM notes" }},
		{"200", "the limit is 200 levels", "200", 200, func(n int) string { return "SELECT " + list(n, "id", "+") + " FROM notes" }},
		{"16", "more than 16 deep", "1 1", 16, func(n int) string { return "SELECT " + aliasChain(n-1, "@") + " FROM notes" }},
	} {
		if !strings.Contains(stated, c.stated) {
			t.Errorf("the docs do not state the limit of %s", c.stated)
		}
		rows, err := rowsOf(t.Context(), store, c.statement(c.most))
		if err != nil || !strings.HasPrefix(rows, c.row) {
			t.Errorf("at the limit of %s: %.40q, and %v", c.stated, rows, err)
		}
		_, err = rowsOf(t.Context(), store, c.statement(c.most+1))
		wantMessage(t, err, c.message)
	}
}

func TestAQueryThatUnfoldsWithoutEndIsRefused(t *testing.T) {
	store, _, _ := storeWithNote(t)
	stated := statedLimits(t)
	for _, c := range []struct{ stated, message, statement string }{
		{"1,048,576", "more than 1048576 terms", "SELECT " + aliasChain(15, "@+@+@") + " FROM notes"},
		{"256 MiB", "more than 256 MiB", "SELECT '" + strings.Repeat("x", 500_000) + "' AS a FROM notes WHERE text IN (" + list(600, "a", ",") + ")"},
		{"4,096 aggregates", "more than 4096 aggregates", "SELECT 1 FROM notes HAVING 1 IN (" + list(4097, "sum(#)", ",") + ")"},
	} {
		if !strings.Contains(stated, c.stated) {
			t.Errorf("the docs do not state the limit of %s", c.stated)
		}
		_, err := rowsOf(t.Context(), store, c.statement)
		wantMessage(t, err, c.message)
	}
}

func TestListsOfConstantsAndArgumentsAreNotExpressions(t *testing.T) {
	const n = 10_000
	store, _, _ := storeWithNote(t)
	args := []any{strings.Repeat("x", 2<<20)}
	for i := range n {
		args = append(args, 3*i+1)
	}
	rows, err := rowsOf(t.Context(), store, "SELECT id FROM notes WHERE text < ? AND id IN ("+list(n, "?", ",")+")", args...)
	if err != nil || rows != "1" {
		t.Errorf("got %q, and %v", rows, err)
	}
}

func wideSchema(columns int) table.Schema {
	schema := table.Schema{Key: []string{"Column0"}}
	for i := range columns {
		schema.Columns = append(schema.Columns, table.Column{Name: fmt.Sprint("Column", i), Type: table.Int64})
	}
	return schema
}

// Allocations stand for time here: folding the case of a name makes one.
func TestANameCostsTheSameAmongManyColumnsAndAliases(t *testing.T) {
	const uses = 500
	store := openAt(t, t.TempDir(), nil)
	_, err := table.Create(store, "t", wideSchema(table.MaxColumns))
	noError(t, err)
	work := func(name string) float64 {
		statement := "SELECT " + list(500, "1 AS Alias#", ",") + " FROM t WHERE 1 IN (" + list(uses, name, ",") + ")"
		return testing.AllocsPerRun(1, func() {
			_, err := rowsOf(t.Context(), store, statement)
			noError(t, err)
		})
	}
	first := work("Column0")
	for _, name := range []string{"Column1023", "Alias499"} {
		if last := work(name); last > 2*first {
			t.Errorf("%d uses of %s take %.0f allocations, and of the first column %.0f", uses, name, last, first)
		}
	}
}

func TestATableKeepsToItsStatedLimits(t *testing.T) {
	store, notes, _ := storeWithNote(t)
	stated := statedLimits(t)
	for _, limit := range []string{"1,024", "255 bytes", "64 KiB", "64 MiB"} {
		if !strings.Contains(stated, limit) {
			t.Errorf("the docs do not state the limit of %s", limit)
		}
	}
	wide, err := table.Create(store, strings.Repeat("n", 255), wideSchema(1024))
	noError(t, err)
	wantMessage(t, wide.AddColumn(table.Column{Name: "more", Type: table.Bool}), "1025 columns", "the limit is 1024")
	_, err = table.Create(store, strings.Repeat("n", 256), wideSchema(1))
	wantMessage(t, err, "255 bytes")
	wantMessage(t, notes.AddColumn(table.Column{Name: strings.Repeat("n", 256), Type: table.Bool}), "255 bytes")

	byText, err := table.Create(store, "texts", table.Schema{Columns: notes.Schema().Columns, Key: []string{"text"}})
	noError(t, err)
	noError(t, byText.PutRow(noteRow(1, strings.Repeat("k", 64<<10))))
	for _, err := range []error{
		byText.PutRow(noteRow(1, strings.Repeat("k", 64<<10+1))), notes.PutRow(noteRow(2, strings.Repeat("v", 64<<20))),
	} {
		if !errors.Is(err, db.ErrTooLarge) {
			t.Errorf("got %.200v, want ErrTooLarge", err)
		}
	}
}
