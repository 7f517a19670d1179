package querygen

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/table"
)

// history writes to a table and to its model alike. A place is an index into keys.
type history struct {
	*Table
	r           *rand.Rand
	handle      *table.Table
	sources     []source
	unusedNames []string
	// keys is in order, and rows has the live row of each key, or nil.
	keys, rows []Row
}

func (h *history) note(format string, args ...any) {
	h.History = append(h.History, fmt.Sprintf(format, args...))
}

// play fills the table and then changes it in rounds, each of which but the last
// ends in a run of its own. The rounds shrink, as the levels of a tree do.
func (h *history) play() error {
	if err := h.fill(); err != nil {
		return err
	}
	rounds := pick(h.r, 0, 1, 2, 3, 4, 5, 6, 8)
	for round := range rounds {
		for range 1 + h.r.IntN(4) {
			if err := h.change(len(h.keys) / (4 + 3*round)); err != nil {
				return err
			}
		}
		if round == rounds-1 && chance(h.r, 80) {
			break
		}
		settle := h.flush
		if chance(h.r, 10) {
			settle = h.compact
		}
		if err := settle(); err != nil {
			return err
		}
	}
	return nil
}

func (h *history) fill() (err error) {
	places := h.scattered(len(h.keys) * 9 / 10)
	if chance(h.r, 70) {
		return h.load(places)
	}
	if h.handle, err = table.Create(h.Store, h.Name, h.Schema); err != nil {
		return err
	}
	if err := h.put(places); err != nil {
		return err
	}
	return h.compact()
}

// change takes one step that touches up to most rows.
func (h *history) change(most int) error {
	count := 1 + h.r.IntN(pick(h.r, 3, most/20+1, most+1))
	places := pick(h.r, h.scattered, h.neighbouring)(count)
	switch n := h.r.IntN(100); {
	case n < 40:
		return h.put(places)
	case n < 62:
		return h.delete(places)
	case n < 74:
		return h.deleteRange(count)
	case n < 82:
		return h.load(places)
	case n < 92 && len(h.unusedNames) > 0:
		return h.widen()
	}
	// An open snapshot keeps old versions of rows in the same files as new ones.
	h.note("snapshot")
	snapshot, err := h.Store.NewSnapshot()
	if err == nil {
		h.snapshots = append(h.snapshots, snapshot)
	}
	return err
}

func (h *history) scattered(count int) []int { return h.r.Perm(len(h.keys))[:min(count, len(h.keys))] }

func (h *history) neighbouring(count int) (places []int) {
	for place := h.r.IntN(len(h.keys)); place < len(h.keys) && len(places) < count; place++ {
		places = append(places, place)
	}
	return places
}

// renew gives a place a new row in the model.
func (h *history) renew(place int) Row {
	row := make(Row, len(h.sources))
	for column, next := range h.sources {
		row[column] = next(place)
	}
	for i, column := range h.Key {
		row[column] = h.keys[place][i]
	}
	h.rows[place] = row
	return row
}

func (h *history) put(places []int) error {
	h.note("put %d", len(places))
	for _, place := range places {
		if err := h.handle.PutRow(h.renew(place)); err != nil {
			return err
		}
	}
	return nil
}

func (h *history) delete(places []int) error {
	h.note("delete %d", len(places))
	for _, place := range places {
		h.rows[place] = nil
		if err := h.handle.DeleteRow(h.keys[place]...); err != nil {
			return err
		}
	}
	return nil
}

// deleteRange works on the table's keyspace, whose entries are the live rows in order.
func (h *history) deleteRange(count int) error {
	var live []int
	for place, row := range h.rows {
		if row != nil {
			live = append(live, place)
		}
	}
	if len(live) <= count {
		return nil
	}
	h.note("delete a range of %d", count)
	first := h.r.IntN(len(live) - count)
	var doomed db.Range
	seen := 0
	for e, err := range h.handle.Keyspace().All(db.Range{}) {
		if err != nil {
			return err
		}
		switch seen {
		case first:
			doomed.Start = bytes.Clone(e.Key)
		case first + count:
			doomed.End = bytes.Clone(e.Key)
		}
		seen++
	}
	if seen != len(live) {
		return fmt.Errorf("the keyspace has %d entries for %d rows", seen, len(live))
	}
	clear(h.rows[live[first]:live[first+count]])
	return h.handle.Keyspace().DeleteRange(doomed)
}

func (h *history) load(places []int) (err error) {
	h.note("load %d", len(places))
	if chance(h.r, 50) {
		slices.Sort(places)
	}
	loader, err := table.NewLoader(h.Store, h.Name, h.Schema, nil)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, loader.Close()) }()
	for _, place := range places {
		if err := loader.Add(h.renew(place)); err != nil {
			return err
		}
	}
	if err := loader.Commit(context.Background()); err != nil {
		return err
	}
	h.handle, err = table.Open(h.Store, h.Name)
	return err
}

func (h *history) widen() error {
	column := h.addColumn(pick(h.r, allShapes()...), true)
	h.note("add the column %s", column.Name)
	for place, row := range h.rows {
		if row != nil {
			h.rows[place] = append(row, table.Value{})
		}
	}
	return h.handle.AddColumn(column)
}

func (h *history) flush() error {
	h.note("flush")
	return h.Store.Flush()
}

func (h *history) compact() error {
	h.note("compact")
	return h.handle.Keyspace().Compact(context.Background(), db.Range{})
}
