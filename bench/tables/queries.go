package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/dev/querygen"
)

// The names of the rows of the queries' table.
const (
	colomName   = "CoLoM"
	duckName    = "DuckDB"
	pebbleName  = "Go loop over Pebble"
	updatedMark = ", 1% updated"
	flushedMark = ", 1% updated and flushed"
)

// engine is a store that holds lineitem, with the DuckDB database that holds the same rows.
type engine struct {
	name      string
	answer    func(tpchQuery) ([]querygen.Row, error)
	reference *duckDB
	// profile ends the names of the CPU profiles, and colom is set, if the store is CoLoM.
	profile string
	colom   *colomTable
}

func colomEngine(ctx context.Context, mark, profile string, c *colomTable, reference *duckDB) engine {
	answer := func(q tpchQuery) ([]querygen.Row, error) { return colomAnswer(ctx, c.DB, q.sql) }
	return engine{colomName + mark, answer, reference, profile, c}
}

func duckEngine(mark string, d *duckDB) engine {
	return engine{name: duckName + mark, reference: d, answer: func(q tpchQuery) ([]querygen.Row, error) { return d.answer(q.sql) }}
}

func pebbleEngine(mark string, p *pebbleTable, reference *duckDB) (engine, error) {
	var lastOrder int64
	err := reference.QueryRow("SELECT max(l_orderkey) FROM lineitem").Scan(&lastOrder)
	answer := func(q tpchQuery) ([]querygen.Row, error) { return p.answer(q, lastOrder) }
	return engine{name: pebbleName + mark, answer: answer, reference: reference}, err
}

// loadedEngines has the stores as they were loaded. CoLoM's is always timed, as
// the times with updated rows are compared with it.
func (w *workspace) loadedEngines(ctx context.Context) ([]engine, error) {
	c, err := w.openColom(ctx)
	if err != nil {
		return nil, err
	}
	engines := []engine{colomEngine(ctx, "", "loaded", c, w.duck)}
	if w.has("queries") {
		engines = append(engines, duckEngine("", w.duck))
	}
	if !w.has("queries") || !w.timePebble {
		return engines, nil
	}
	p, err := w.keptPebble()
	if err != nil {
		return nil, err
	}
	e, err := pebbleEngine("", p, w.duck)
	return append(engines, e), err
}

// updatedDuckDB changes four of the columns that the queries read, in a random
// hundredth of the rows of a copy. The table "changed" has the new rows.
func (w *workspace) updatedDuckDB() (*duckDB, error) {
	path, err := w.duckDBFile()
	if err != nil {
		return nil, err
	}
	dir, err := w.copyOf(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	d, err := openDuckDB(filepath.Join(dir, duckDBName))
	if err != nil {
		return nil, err
	}
	w.closers = append(w.closers, d)
	return d, d.run(
		`CREATE TEMPORARY TABLE changed AS SELECT * REPLACE (51 - l_quantity AS l_quantity, l_extendedprice + 1 AS l_extendedprice,
			0.10 - l_discount AS l_discount, l_shipdate + 7 AS l_shipdate) FROM `+sample(w.rows/100),
		`UPDATE lineitem SET l_quantity = c.l_quantity, l_extendedprice = c.l_extendedprice, l_discount = c.l_discount, l_shipdate = c.l_shipdate
			FROM changed c WHERE lineitem.l_orderkey = c.l_orderkey AND lineitem.l_linenumber = c.l_linenumber`)
}

func (w *workspace) updatedColom(ctx context.Context, d *duckDB) (*colomTable, error) {
	c, err := w.openColom(ctx)
	if err != nil {
		return nil, err
	}
	for l, err := range d.lineitems("changed") {
		if err == nil {
			err = c.records.Put(l)
		}
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (w *workspace) updatedPebble(d *duckDB) (*pebbleTable, error) {
	dir, err := w.pebbleDir()
	if err != nil {
		return nil, err
	}
	if dir, err = w.copyOf(dir); err != nil {
		return nil, err
	}
	p, err := openPebble(dir, w.rows)
	if err != nil {
		return nil, err
	}
	w.closers = append(w.closers, p)
	return p, p.put(d.lineitems("changed"))
}

func (w *workspace) updatedEngines(ctx context.Context) ([]engine, error) {
	d, err := w.updatedDuckDB()
	if err != nil {
		return nil, err
	}
	fresh, err := w.updatedColom(ctx, d)
	if err != nil {
		return nil, err
	}
	flushed, err := w.updatedColom(ctx, d)
	if err != nil {
		return nil, err
	}
	if err := flushed.Flush(); err != nil {
		return nil, err
	}
	engines := []engine{colomEngine(ctx, updatedMark, "updated", fresh, d), colomEngine(ctx, flushedMark, "flushed", flushed, d), duckEngine(updatedMark, d)}
	if !w.timePebble {
		return engines, nil
	}
	p, err := w.updatedPebble(d)
	if err != nil {
		return nil, err
	}
	e, err := pebbleEngine(updatedMark, p, d)
	return append(engines, e), err
}

func measureQueries(ctx context.Context, w *workspace) (string, error) {
	engines, err := w.loadedEngines(ctx)
	if err != nil {
		return "", err
	}
	if w.has("updated") {
		updated, err := w.updatedEngines(ctx)
		if err != nil {
			return "", err
		}
		engines = append(engines, updated...)
	}
	figures := [][]string{{"store"}}
	for _, e := range engines {
		figures = append(figures, []string{e.name})
	}
	var compared ratios
	for _, q := range tpchQueries {
		timed, err := w.timeQuery(q, engines)
		if err != nil {
			return "", fmt.Errorf("%s: %w", q.name, err)
		}
		figures[0] = append(figures[0], q.name+", ms")
		for i, c := range timed {
			figures[i+1] = append(figures[i+1], c.figure(1e3))
		}
		compared.addQuery(q, timed)
	}
	// Background work during the run would show here.
	figures[0] = append(figures[0], "at the end")
	for i, e := range engines {
		figures[i+1] = append(figures[i+1], e.state())
	}
	note := fmt.Sprintf("Scale %v, %s rows, %d threads, warm. Medians of %d rounds, with half the range.", w.scale, display.Count(int64(w.rows)), threads, w.rounds)
	return section("TPC-H lineitem", note, figures, compared), nil
}

func (e engine) state() string {
	if e.colom == nil {
		return ""
	}
	stats, runs := e.colom.Stats(), 0
	for _, level := range stats.Levels {
		runs += level.Runs
	}
	return fmt.Sprintf("memtable entries: %d, runs: %d, compactions: %d", stats.MemtableEntries, runs, stats.Compactions)
}

func (w *workspace) timeQuery(q tpchQuery, engines []engine) ([]*contender, error) {
	// Only the averages are floats, and they are below a million.
	slack := slices.Repeat([]float64{1e-9}, 10)
	var contenders []*contender
	for _, e := range engines {
		want, err := e.reference.answer(q.sql)
		if err != nil {
			return nil, err
		}
		c := &contender{name: e.name, work: func() error {
			got, err := e.answer(q)
			if err != nil {
				return err
			}
			return querygen.CheckRows(got, want, slack)
		}}
		if e.colom != nil {
			c.profile = strings.ToLower(q.name) + "-" + e.profile
		}
		contenders = append(contenders, c)
	}
	return contenders, w.takeTurns(contenders)
}

// addQuery compares the first of timed, which is CoLoM as loaded, with the peers as loaded and with CoLoM as updated.
func (r *ratios) addQuery(q tpchQuery, timed []*contender) {
	loaded := timed[0].median()
	for _, c := range timed[1:] {
		switch {
		case c.name == duckName:
			r.addSpeed(q.name+": DuckDB's time over CoLoM's", c.median()/loaded)
		case c.name == pebbleName:
			r.addSpeed(q.name+": Pebble's time over CoLoM's", c.median()/loaded)
		case strings.HasPrefix(c.name, colomName):
			r.addCost(q.name+": time of "+c.name+", over that as loaded", c.median()/loaded)
		}
	}
}
