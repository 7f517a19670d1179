package querygen

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/table"
)

// Table is a table in an open store, with what it should hold.
type Table struct {
	Store  *db.DB
	Name   string
	Schema table.Schema
	// Key has the indexes of the key's columns.
	Key []int
	// Rows has the live rows in key order.
	Rows []Row
	// History says what was done to the table, for the report of a failure.
	History []string

	snapshots []*db.Snapshot
}

// Build makes a store in dir with one table of up to size rows. Consecutive seeds
// take turns at the formats of the levels. The caller closes the Table.
func Build(dir string, seed uint64, size int) (*Table, error) {
	r := rand.New(rand.NewPCG(seed, 0))
	plan := randomPlan(r, seed)
	store, err := db.Open(dir, &db.Options{Plan: plan, MemtableSize: pick[int64](r, 256<<10, 1<<20), NoMmap: chance(r, 20)})
	if err != nil {
		return nil, err
	}
	t := &Table{Store: store, Name: pick(r, "t", "Events", "my table"), History: []string{plan.String()}}
	h := &history{Table: t, r: r}
	h.design(size)
	if err := h.play(); err != nil {
		return nil, errors.Join(fmt.Errorf("after %q: %w", t.History, err), t.Close())
	}
	t.Rows = slices.DeleteFunc(h.rows, func(row Row) bool { return row == nil })
	return t, nil
}

// Close closes the store.
func (t *Table) Close() (err error) {
	for _, s := range t.snapshots {
		err = errors.Join(err, s.Close())
	}
	return errors.Join(err, t.Store.Close())
}

func randomPlan(r *rand.Rand, seed uint64) *costmodel.Plan {
	plan := &costmodel.Plan{Levels: make([]costmodel.Level, 3+r.IntN(2)), Ratio: 3 + r.IntN(4)}
	tiered := 1 + r.IntN(2)
	for i := range plan.Levels {
		plan.Levels[i] = costmodel.Level{
			Format:     pick(r, costmodel.VEST, costmodel.VEST, costmodel.SSTable, costmodel.CompactVEST),
			Policy:     costmodel.Leveled,
			FilterBits: pick(r, 0, 10),
		}
		if i < tiered {
			plan.Levels[i].Policy = costmodel.Tiered
		}
	}
	// Most rows end up in the last level.
	turns := []costmodel.Format{costmodel.VEST, costmodel.CompactVEST, costmodel.SSTable, costmodel.VEST}
	plan.Levels[len(plan.Levels)-1].Format = turns[seed%uint64(len(turns))]
	return plan
}

// names has words that SQL uses elsewhere, and names that need quotes.
var names = []string{
	"date", "timestamp", "count", "year", "key", "value", "first", "sum", "order", "unit price", `a"b`, "größe", "価格",
	"Id", "camelCase", "_x", "a", "b", "c", "d", "e", "f", "g", "h", "k", "m", "n", "p", "q", "r", "s", "v", "w",
}

// design chooses the columns and all the keys that the table will ever have.
func (h *history) design(size int) {
	r := h.r
	h.unusedNames = slices.Clone(names)
	r.Shuffle(len(names), func(i, j int) { h.unusedNames[i], h.unusedNames[j] = h.unusedNames[j], h.unusedNames[i] })

	var shapes []shape
	for range pick(r, 0, 0, 1, 1, 2) {
		shapes = append(shapes, pick(r, fewValued...))
	}
	shapes = append(shapes, pick(r, manyValued...))
	keyColumns := len(shapes)
	for kind := table.Bool; kind <= table.Bytes; kind++ {
		shapes = append(shapes, pick(r, slices.DeleteFunc(allShapes(), func(s shape) bool { return s.kind != kind })...))
	}
	shapes = append(shapes, pick(r, fewValued...), pick(r, fewValued...), pick(r, unkeyed...), pick(r, allShapes()...))

	// The key's columns stand anywhere in the row, and in any order.
	h.Key = make([]int, keyColumns)
	h.Schema.Key = make([]string, keyColumns)
	for column, i := range r.Perm(len(shapes)) {
		added := h.addColumn(shapes[i], i >= keyColumns)
		if i < keyColumns {
			h.Key[i], h.Schema.Key[i] = column, added.Name
		}
	}
	for place := range size {
		key := make(Row, keyColumns)
		for i, column := range h.Key {
			key[i] = h.sources[column](place)
		}
		h.keys = append(h.keys, key)
	}
	slices.SortFunc(h.keys, func(a, b Row) int { return slices.CompareFunc(a, b, Compare) })
	h.keys = slices.CompactFunc(h.keys, slices.Equal)
	h.rows = make([]Row, len(h.keys))
}

func allShapes() []shape { return slices.Concat(manyValued, fewValued, unkeyed) }

func (h *history) addColumn(s shape, nullable bool) table.Column {
	column := table.Column{Name: h.unusedNames[0], Type: s.kind, Scale: s.scale}
	next := s.make(h.r)
	if nullable {
		next = withNulls(h.r, next)
	}
	h.unusedNames, h.sources, h.Schema.Columns = h.unusedNames[1:], append(h.sources, next), append(h.Schema.Columns, column)
	return column
}
