package main

import (
	"fmt"
	"math"
	"strconv"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/cost/planner"
)

func (t tuning) print(c *console, thesis bool) {
	w := t.Workload
	c.printf("workload  %.3g%% hits, %.3g%% misses, %.3g%% updates, %.3g%% ranges", 100*w.Hits, 100*w.Misses, 100*w.Updates, 100*w.Ranges)
	if w.Ranges > 0 {
		c.printf(" of %s", entries(int64(math.Round(w.ScannedEntries/w.Ranges))))
	}
	if thesis {
		c.printf("\nmodel     the thesis's, with its tables 6.2 and 6.3\n")
	} else {
		t.printStore(c)
	}
	c.printf("plan      %s\n", t.Plan)
	c.printf("cost      %s ns of CPU time per operation\n\n", wholeNumber(t.Predicted.Total.Nanos))
	t.printLevels(c)
	for level, why := range t.Reasons {
		own := t.Plan.Levels[level]
		c.printf("\n%-4s%v: %s\n    %v: %s\n    %d bits: %s", levelName(level), own.Format, why.Format, own.Policy, why.Policy, own.FilterBits, why.Filter)
	}
	c.printf("\n")
	if reached := len(t.Reasons); reached < len(t.Plan.Levels) {
		c.printf("The data does not reach %s. The levels from there on follow %s.\n", levelName(reached), levelName(reached-1))
	}
	if t.SampleEntries > 0 {
		t.printFit(c)
	}
	if t.Applied {
		c.printf("\nThe plan is pinned. Files follow it as the store compacts.\n")
	}
}

func (t tuning) printStore(c *console) {
	c.printf("\nsize      %s of %.0f bytes, memtables of %s\n", entries(t.Entries), t.EntryBytes, display.Size(t.MemtableBytes))
	if t.FilterBudgetBytes > 0 {
		c.printf("budget    %s for filters\n", display.Size(t.FilterBudgetBytes))
	}
	if t.DiskBudgetBytes > 0 {
		c.printf("budget    %s on disk\n", display.Size(t.DiskBudgetBytes))
	}
	if t.SampleEntries > 0 {
		c.printf("speeds    measured on %s\n", entries(int64(t.SampleEntries)))
	} else {
		c.printf("speeds    built in, for data that VEST stores in %.0f%% of its size; --calibrate measures them\n", 100*t.Speeds.VEST.Stored)
	}
	if t.Present != nil && t.Present.Pinned {
		c.printf("present   %s (pinned)\n", t.Present.Plan)
	} else if t.Present != nil {
		c.printf("present   %s\n", t.Present.Plan)
	}
}

func wholeNumber(x float64) string { return display.Count(int64(math.Round(x))) }

func (t tuning) printLevels(c *console) {
	table := display.NewTable("level", "format", "policy", ">bits", ">runs", ">hit", ">miss", ">seek", ">entry", ">update", ">cost", ">filters", ">disk")
	add := func(l planner.Costs, cells ...string) {
		table.Add(append(cells, fmt.Sprintf("%.1f", l.Runs), wholeNumber(l.Hit), wholeNumber(l.Miss), wholeNumber(l.Range), wholeNumber(l.Scan),
			wholeNumber(l.Update), wholeNumber(l.Nanos), display.Size(int64(l.FilterBytes)), display.Size(int64(l.DiskBytes)))...)
	}
	for i, costs := range t.Predicted.Levels {
		level := t.Plan.Levels[i]
		add(costs, levelName(i), level.Format.String(), level.Policy.String(), strconv.Itoa(level.FilterBits))
	}
	add(t.Predicted.Total, "total", "-", "-", "-")
	c.printf("%sTimes are in ns; a range is a seek and its entries. The total includes the log and the memtable.\n", table)
}

func (t tuning) printFit(c *console) {
	table := display.NewTable("format", "operation", "ns in a run of x entries", ">R²")
	for _, format := range planner.Formats {
		fit, name := t.Speeds.Of(format), costmodel.Format(format).String()
		add := func(operation, term string, l planner.Line) {
			table.Add(name, operation, fmt.Sprintf("%.1f %s %+.0f", l.Slope, term, l.Offset), fmt.Sprintf("%.2f", l.R2))
		}
		add("hit", "ln x", fit.Hit)
		add("miss", "ln x", fit.Miss)
		add("filter", "ln x", fit.Probe)
		add("seek", "ln x", fit.Seek)
		add("merge", "x", fit.Merge)
		table.Add(name, "scan", fmt.Sprintf("%.1f an entry, %+.1f between runs", fit.Scan, fit.Interleave))
	}
	c.printf("\n%sFiles take %.0f%% of the keys and values as vest, %.0f%% as sstable and %.0f%% as compact-vest.\n",
		table, 100*t.Speeds.VEST.Stored, 100*t.Speeds.SSTable.Stored, 100*t.Speeds.CompactVEST.Stored)
}
