package main

import (
	"fmt"

	"github.com/colomdb/colom/bench/internal/store"
)

const mib = 1 << 20

var largeRows = []struct {
	title  string
	figure func(largeLoad) float64
}{
	{"puts, s", func(l largeLoad) float64 { return l.Puts.Seconds() }},
	{"with background work and Close, s", func(l largeLoad) float64 { return l.Total.Seconds() }},
	{"write amplification", func(l largeLoad) float64 { return float64(l.WrittenBytes) / float64(l.UserBytes) }},
	{"put p50, µs", func(l largeLoad) float64 { return l.P50.Seconds() * 1e6 }},
	{"put p99, µs", func(l largeLoad) float64 { return l.P99.Seconds() * 1e6 }},
	{"put p99.9, µs", func(l largeLoad) float64 { return l.P999.Seconds() * 1e6 }},
	{"peak live memory, MiB", func(l largeLoad) float64 { return float64(l.LiveBytes) / mib }},
	{"peak RssAnon, MiB", func(l largeLoad) float64 { return float64(l.RssAnonBytes) / mib }},
	{"reopen and first get, ms", func(l largeLoad) float64 { return l.Reopen.Seconds() * 1e3 }},
}

func largeTables(results []largeResult) string {
	if len(results) == 0 {
		return ""
	}
	var parts []string
	for _, r := range results {
		t := table{{"", store.CoLoM, store.Pebble, "Pebble / CoLoM"}}
		for _, row := range largeRows {
			figures := map[string]samples{}
			for _, l := range r.Loads {
				figures[l.Store] = samples{row.figure(l)}
			}
			ratio := "-"
			if colom, pebble := figures[store.CoLoM].median(), figures[store.Pebble].median(); colom > 0 && pebble > 0 {
				ratio = formatRatio(pebble / colom)
			}
			t = append(t, []string{row.title, formatSamples(figures[store.CoLoM]), formatSamples(figures[store.Pebble]), ratio})
		}
		parts = append(parts, fmt.Sprintf("**%s.** One run; lower is better.", r.title()), t.markdown(1))
	}
	method := fmt.Sprintf("Write amplification is write_bytes in /proc/self/io over the bytes of keys and values. "+
		"Latency is that of a random eighth of the puts.\n%s\nMemoryLimit and Pebble's cache are %d MiB.", memoryMethod, memoryLimitBytes/mib)
	return paragraphs(append(parts, method)...)
}
