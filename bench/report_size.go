package main

import (
	"fmt"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

func sizeTables(results []sizeResult) string {
	if len(results) == 0 {
		return ""
	}
	sizes := table{{"data", "entries", "keys and values",
		store.CoLoM, store.PebbleSnappy, "ratio", store.CoLoMForSize, store.PebbleZstd, "ratio"}}
	times := table{{"data", "Get, " + store.CoLoM, "Get, " + store.PebbleSnappy, "speed", "Get, " + store.CoLoMForSize,
		"Get, " + store.PebbleZstd, "scan, " + store.CoLoM, "scan, " + store.PebbleSnappy}}
	for _, r := range results {
		row := []string{r.Set, display.Count(int64(r.Entries)), display.Count(r.UserBytes)}
		row = append(row, r.compare(store.CoLoM, store.PebbleSnappy)...)
		sizes = append(sizes, append(row, r.compare(store.CoLoMForSize, store.PebbleZstd)...))
		ours, theirs := r.GetNanos[store.CoLoM], r.GetNanos[store.PebbleSnappy]
		speed := theirs.median() / ours.median()
		times = append(times, []string{
			r.Set, formatSamples(ours), formatSamples(theirs), formatRatio(speed),
			formatSamples(r.GetNanos[store.CoLoMForSize]), formatSamples(r.GetNanos[store.PebbleZstd]),
			formatSamples(r.ScanNanos[store.CoLoM]), formatSamples(r.ScanNanos[store.PebbleSnappy]),
		})
	}
	return paragraphs(
		"Bytes in the whole directory after a full compaction. A ratio is CoLoM's size over Pebble's.",
		sizes.markdown(1),
		"Nanoseconds per random Get, and per entry of a full scan. The speed is Pebble's time over CoLoM's.",
		times.markdown(1))
}

// compare returns two sizes and their ratio. That is rounded up, so that a
// narrow loss never shows as 1.00x.
func (r sizeResult) compare(ourName, theirName string) []string {
	ours, theirs := r.Bytes[ourName], r.Bytes[theirName]
	cell := notMeasured
	if ours > 0 && theirs > 0 {
		hundredths := (100*ours + theirs - 1) / theirs
		cell = fmt.Sprintf("%.2fx", float64(hundredths)/100)
	}
	return []string{display.Count(ours), display.Count(theirs), cell}
}
