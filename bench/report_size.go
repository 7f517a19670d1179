package main

import (
	"fmt"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

const (
	// The most that CoLoM may take, in hundredths of Pebble's size.
	defaultSizeTarget = 100
	forSizeTarget     = 80
	// sizeGetTarget is how many times CoLoM's time Pebble's should be.
	sizeGetTarget = 3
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
		row = append(row, r.compare(store.CoLoM, store.PebbleSnappy, defaultSizeTarget)...)
		sizes = append(sizes, append(row, r.compare(store.CoLoMForSize, store.PebbleZstd, forSizeTarget)...))
		ours, theirs := r.GetNanos[store.CoLoM], r.GetNanos[store.PebbleSnappy]
		speed := theirs.median() / ours.median()
		times = append(times, []string{
			r.Set, formatSamples(ours), formatSamples(theirs), verdict(formatRatio(speed), speed >= sizeGetTarget),
			formatSamples(r.GetNanos[store.CoLoMForSize]), formatSamples(r.GetNanos[store.PebbleZstd]),
			formatSamples(r.ScanNanos[store.CoLoM]), formatSamples(r.ScanNanos[store.PebbleSnappy]),
		})
	}
	return paragraphs(
		fmt.Sprintf("Bytes in the whole directory after a full compaction. The targets are at most %gx Pebble with Snappy by default, and at most %gx Pebble with zstd under `ForSize`.",
			defaultSizeTarget/100.0, forSizeTarget/100.0),
		sizes.markdown(1),
		fmt.Sprintf("Nanoseconds per random Get, and per entry of a full scan. The target for Get by default is at least %dx the speed of Pebble with Snappy.", sizeGetTarget),
		times.markdown(1))
}

// compare returns two sizes and their ratio. That is rounded up, so that a
// narrow miss never shows the target's figure.
func (r sizeResult) compare(ourName, theirName string, targetHundredths int64) []string {
	ours, theirs := r.Bytes[ourName], r.Bytes[theirName]
	cell := notMeasured
	if ours > 0 && theirs > 0 {
		hundredths := (100*ours + theirs - 1) / theirs
		cell = verdict(fmt.Sprintf("%.2fx", float64(hundredths)/100), hundredths <= targetHundredths)
	}
	return []string{display.Count(ours), display.Count(theirs), cell}
}
