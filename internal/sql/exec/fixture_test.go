package exec

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/colscan"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/runopt"
	"github.com/colomdb/colom/internal/run/visibility"
	"github.com/colomdb/colom/internal/sql/syntax"
	"github.com/colomdb/colom/vest"
)

// runOf returns a run of one VEST file in memory. Without a codec, its records are stored as rows.
func runOf(t *testing.T, entries []entry.Entry, options runopt.VESTWriter) *tree.Run {
	var data bytes.Buffer
	w := vest.NewWriter(&data, options)
	defer w.Close()
	for i := range entries {
		testenv.Check(t, w.Add(entries[i:i+1]))
	}
	_, err := w.Finish(nil)
	testenv.Check(t, err)
	return openRun(t, data.Bytes())
}

func openRun(t *testing.T, data []byte) *tree.Run {
	fs := simfs.New(1)
	testenv.Check(t, vfs.WriteFile(fs, "/000001.vest", data))
	file, err := vfs.NewPool(fs, 1).Open("/000001.vest")
	testenv.Check(t, err)
	r, err := vest.Open(file, runopt.VESTReader{Cache: cache.New(1 << 20), Map: true, Codec: record.NewCodec})
	testenv.Check(t, err)
	return &tree.Run{Tombstones: rangedel.New(nil), Files: []*tree.File{{Reader: r, Number: 1, Format: r.Format(), Info: r.Info()}}}
}

// viewOfRuns takes the newest run first.
func viewOfRuns(runs ...*tree.Run) *colscan.View {
	return &colscan.View{View: visibility.View{Seq: entry.MaxSeq}, Runs: runs, MemoryBytes: 1 << 28, Release: func() {}}
}

// table is rows, in the order of their keys, and ways in which they are stored.
type table struct {
	schema *record.Schema
	rows   []row
	// asRows and asColumns are also among forms.
	asRows, asColumns *colscan.View
	forms             []form
}

type form struct {
	name string
	view *colscan.View
}

func schemaOf(t *testing.T, keyColumns int, columns ...record.Column) *record.Schema {
	var key []int
	for column := range keyColumns {
		key = append(key, column)
	}
	schema, err := record.NewSchema(columns, key)
	testenv.Check(t, err)
	return schema
}

func keyOf(schema *record.Schema, r row) (key []byte) {
	for part, column := range schema.Key {
		key = schema.AppendKeyPart(key, part, &r[column])
	}
	return key
}

func (tb *table) put(r row, seq uint64) entry.Entry {
	return entry.Entry{Kind: entry.Put, Seq: seq, Key: keyOf(tb.schema, r), Value: tb.schema.AppendRow(nil, r)}
}

func (tb *table) puts() []entry.Entry {
	return each(tb.rows, func(r row) entry.Entry { return tb.put(r, 1) })
}

func (tb *table) columnOptions(t *testing.T, sectionBytes int) runopt.VESTWriter {
	codec, err := record.NewCodec(tb.schema.Encode())
	testenv.Check(t, err)
	return runopt.VESTWriter{Codec: codec, SectionBytes: sectionBytes}
}

// newTable stores rows as rows, and as columns in sections that are as large as they come.
func newTable(t *testing.T, schema *record.Schema, rows []row) *table {
	tb := &table{schema: schema, rows: rows}
	tb.asRows = viewOfRuns(runOf(t, tb.puts(), runopt.VESTWriter{}))
	tb.asColumns = viewOfRuns(runOf(t, tb.puts(), tb.columnOptions(t, 0)))
	tb.forms = []form{{"rows", tb.asRows}, {"columns", tb.asColumns}}
	return tb
}

// pairsTable has the columns id, a and b, and a row for each pair.
func pairsTable(t *testing.T, a, b record.Kind, pairs []row) *table {
	schema := schemaOf(t, 1, record.Column{Name: "id", Kind: intKind}, record.Column{Name: "a", Kind: a}, record.Column{Name: "b", Kind: b})
	var rows []row
	for i, pair := range pairs {
		rows = append(rows, row{integer(i), pair[0], pair[1]})
	}
	return newTable(t, schema, rows)
}

// allPairs includes those with NULL.
func allPairs(as, bs []record.Value) (pairs []row) {
	for _, a := range append(row{null}, as...) {
		for _, b := range append(row{null}, bs...) {
			pairs = append(pairs, row{a, b})
		}
	}
	return pairs
}

// The columns of the sample.
const (
	colID = iota
	colSmall
	colWide
	colRising
	colPrice
	colEighths
	colWild
	colDay
	colMoment
	colFlag
	colColor
	colNote
)

var sampleColumns = []record.Column{
	{Name: "id", Kind: intKind}, {Name: "small", Kind: intKind}, {Name: "wide", Kind: intKind}, {Name: "rising", Kind: intKind},
	{Name: "price", Kind: decimalKind(2)}, {Name: "eighths", Kind: floatKind}, {Name: "wild", Kind: floatKind},
	{Name: "day", Kind: dateKind}, {Name: "moment", Kind: timeKind}, {Name: "flag", Kind: boolKind},
	{Name: "color", Kind: textKind}, {Name: "note", Kind: textKind},
}

func newRandom(t *testing.T) *rand.Rand { return rand.New(rand.NewPCG(testenv.Seed(t), 0)) }

func oneOf[T any](rng *rand.Rand, items []T) T { return items[rng.IntN(len(items))] }

// sampleRow has NULLs here and there. Each column also has a stretch with none, and one with nothing else.
func sampleRow(rng *rand.Rand, id int) row {
	r := row{
		colID:      integer(id),
		colSmall:   integer(rng.IntN(7) - 3),
		colWide:    oneOf(rng, edgeIntegers),
		colRising:  integer(id/8 + rng.IntN(5)),
		colPrice:   exact(decimalKind(2), rng.Int64N(2000)-500),
		colEighths: float(float64(rng.IntN(200)-100) / 8), // whose sums are exact in any order
		colWild:    oneOf(rng, edgeFloats),
		colDay:     oneOf(rng, edgeDates),
		colMoment:  oneOf(rng, edgeTimes),
		colFlag:    boolean(rng.IntN(2) == 0),
		colColor:   oneOf(rng, edgeTexts),
		colNote:    text(fmt.Sprintf("n-%d-%c", rng.IntN(5000), 'a'+rng.IntN(3))),
	}
	for column := colSmall; column < len(r); column++ {
		stretch := (id + 10_000) / 300 % len(r)
		if stretch == column || (stretch+column)%3 != 0 && rng.IntN(8) == 0 {
			r[column] = null
		}
	}
	return r
}

// theSample is made once, and no test changes it.
var theSample *table

// sample returns a seeded table of several batches, with a column of nearly each type.
func sample(t *testing.T) *table {
	rng := newRandom(t)
	if theSample != nil {
		return theSample
	}
	var rows []row
	for i := range 2*batchRows + 500 {
		rows = append(rows, sampleRow(rng, 2*i-1000))
	}
	tb := newTable(t, schemaOf(t, 1, sampleColumns...), rows)
	tb.forms = append(tb.forms, form{"rows over columns", overwritten(t, rng, tb)})
	if !testenv.Race { // where these are slow to write, and have no concurrency of their own
		compact := tb.columnOptions(t, 48<<10)
		compact.Compact = true
		tb.forms = append(tb.forms, form{"compact columns", viewOfRuns(runOf(t, tb.puts(), compact))})
	}
	theSample = tb
	return tb
}

// overwritten returns the sample as enough small sections for several workers, under a
// newer run of rows that adds records, replaces some and deletes others.
func overwritten(t *testing.T, rng *rand.Rand, tb *table) *colscan.View {
	var older, newer []entry.Entry
	for _, r := range tb.rows {
		id := int(int64(r[colID].Word))
		switch rng.IntN(20) {
		case 0:
			newer = append(newer, tb.put(r, 2))
		case 1:
			older = append(older, tb.put(sampleRow(rng, id), 1))
			newer = append(newer, tb.put(r, 2))
		case 2:
			deleted := tb.put(sampleRow(rng, id+1), 1)
			older = append(older, tb.put(r, 1), deleted)
			newer = append(newer, entry.Entry{Kind: entry.Delete, Seq: 2, Key: deleted.Key})
		default:
			older = append(older, tb.put(r, 1))
		}
	}
	view := viewOfRuns(runOf(t, newer, runopt.VESTWriter{}), runOf(t, older, tb.columnOptions(t, 4<<10)))
	if pieces := view.Split(entry.Span{}, pieceSections); len(pieces) < 3 {
		t.Fatalf("the sample is only %d pieces", len(pieces))
	}
	return view
}

func planOf(schema *record.Schema, statement string, params ...record.Value) (*Plan, error) {
	parsed, err := syntax.Parse(statement)
	if err != nil {
		return nil, err
	}
	return NewPlan(parsed, "t", schema, params)
}

func (tb *table) plan(t *testing.T, statement string, params ...record.Value) *Plan {
	t.Helper()
	plan, err := planOf(tb.schema, statement, params...)
	if err != nil {
		t.Fatalf("%.200s with %q: %v", statement, params, err)
	}
	return plan
}

func rowsOf(t *testing.T, plan *Plan, view *colscan.View) (rows []row, _ error) {
	result := plan.Run(t.Context(), view)
	defer result.Close()
	for result.Next() {
		r := make(row, len(plan.Columns))
		for column := range r {
			r[column] = result.Value(column)
		}
		rows = append(rows, r)
	}
	return rows, result.Err()
}

// difference describes the first, or returns "".
func difference(got, want []row) string {
	for i := range min(len(got), len(want)) {
		if !slices.EqualFunc(got[i], want[i], same) {
			return fmt.Sprintf("row %d is %q, want %q", i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		return fmt.Sprintf("got %d rows, want %d", len(got), len(want))
	}
	return ""
}

// check runs a statement on each form of the table.
func (tb *table) check(t *testing.T, want []row, statement string, params ...record.Value) {
	t.Helper()
	tb.checkAfter(t, slices.Clip, want, statement, params...)
}

// checkInAnyOrder is check for groups.
func (tb *table) checkInAnyOrder(t *testing.T, want []row, statement string, params ...record.Value) {
	t.Helper()
	tb.checkAfter(t, sorted, sorted(want), statement, params...)
}

func (tb *table) checkAfter(t *testing.T, arrange func([]row) []row, want []row, statement string, params ...record.Value) {
	t.Helper()
	plan := tb.plan(t, statement, params...)
	for _, f := range tb.forms {
		got, err := rowsOf(t, plan, f.view)
		if err != nil {
			t.Fatalf("%.500s with %q, on %s: %v", statement, params, f.name, err)
		}
		if how := difference(arrange(got), want); how != "" {
			t.Fatalf("%.500s with %q, on %s: %s", statement, params, f.name, how)
		}
	}
}

func wantMessage(t *testing.T, what string, err error, message string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), message) {
		t.Errorf("%.100s: got %v, want an error with %q", what, err, message)
	}
}

// checkFails wants a statement to be accepted, and to fail on each form of the table.
func (tb *table) checkFails(t *testing.T, statement, message string) {
	t.Helper()
	plan := tb.plan(t, statement)
	for _, f := range tb.forms {
		_, err := rowsOf(t, plan, f.view)
		wantMessage(t, statement+", on "+f.name, err, message)
	}
}

// checkRefused wants each statement on the sample to be refused with its message, before it runs.
func checkRefused(t *testing.T, messages map[string]string) {
	t.Helper()
	schema := schemaOf(t, 1, sampleColumns...)
	for statement, message := range messages {
		_, err := planOf(schema, statement)
		wantMessage(t, statement, err, message)
	}
}

func withMemory(view *colscan.View, sizeBytes int64) *colscan.View {
	limited := *view
	limited.MemoryBytes = sizeBytes
	return &limited
}
