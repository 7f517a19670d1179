package main

import (
	"fmt"
	"slices"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/ycsb"
)

func wholeNanos(r ycsb.Result) float64 { return nanosPer(r.Elapsed, int(r.Count())) }

func driverNanos(r ycsb.Result) float64 {
	total := 0.0
	for _, l := range r.Latencies {
		total += float64(l.Mean) * float64(l.Count)
	}
	return total / float64(r.Count())
}

func ycsbTables(results []ycsbResult) string {
	var parts []string
	for _, r := range results {
		parts = append(parts,
			fmt.Sprintf("**%s.** Nanoseconds per operation in one run: the idle store's, and each store's above that.", r.title()),
			r.table(wholeNanos).markdown(1),
			"The same for only the time inside the driver, without go-ycsb's making of keys and values:",
			r.table(driverNanos).markdown(1))
	}
	return paragraphs(parts...)
}

func (r ycsbResult) table(nanos func(ycsb.Result) float64) table {
	var peers []string
	if slices.Contains(r.Stores, store.CoLoM) {
		peers = r.Stores[1:]
	}
	t := table{append([]string{"workload", "operations", idleName}, r.Stores...)}
	for _, name := range peers {
		t[0] = append(t[0], "against "+name)
	}
	for i, idle := range r.Runs[idleName] {
		above := func(name string) float64 {
			if i >= len(r.Runs[name]) {
				return 0
			}
			return nanos(r.Runs[name][i]) - nanos(idle)
		}
		count := idle.Count()
		if i == 0 {
			count = int64(r.Records) // the idle store may load fewer
		}
		row := []string{idle.Name, display.Count(count), formatNumber(nanos(idle))}
		for _, name := range r.Stores {
			row = append(row, formatNumber(above(name)))
		}
		for _, name := range peers {
			cell := "lost in the noise"
			if ours, theirs := above(store.CoLoM), above(name); ours > 0 && theirs > 0 {
				cell = formatRatio(theirs / ours)
			}
			row = append(row, cell)
		}
		t = append(t, row)
	}
	return t
}
