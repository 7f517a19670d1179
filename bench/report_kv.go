package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

// headlineValueBytes is the size of values in the chart and in the table of ratios.
const headlineValueBytes = 128

// A rival is what CoLoM's time in a phase is compared with.
type rival struct {
	name string
	// nanos returns the rival's time, or 0, and a remark on it.
	nanos func(r kvResult, phase string) (float64, string)
}

func peer(name string) rival {
	return rival{name, func(r kvResult, phase string) (float64, string) { return r.Nanos[phase][name].median(), "" }}
}

func own(name, phase string) rival {
	return rival{name, func(r kvResult, _ string) (float64, string) { return r.Nanos[phase][store.CoLoM].median(), "" }}
}

var bestPeer = rival{"the best peer", func(r kvResult, phase string) (best float64, remark string) {
	ran := 0
	for _, name := range store.Peers {
		if nanos := r.Nanos[phase][name].median(); nanos > 0 {
			if ran++; ran == 1 || nanos < best {
				best, remark = nanos, name
			}
		}
	}
	if ran < len(store.Peers) {
		remark += fmt.Sprintf("; %d of %d ran", ran, len(store.Peers))
	}
	return best, remark
}}

// speedup returns how many times faster than the rival CoLoM was, or 0.
func (r kvResult) speedup(phase string, against rival) (float64, string) {
	theirs, remark := against.nanos(r, phase)
	if ours := r.Nanos[phase][store.CoLoM].median(); ours > 0 {
		return theirs / ours, remark
	}
	return 0, ""
}

// comparisons is the rows of the table of ratios.
var comparisons = []struct {
	phase   string
	against rival
}{
	{"get", peer(store.Pebble)},
	{"get", peer(store.LMDB)},
	{"fresh", peer(store.Pebble)},
	{"fresh", bestPeer},
	{"miss", bestPeer},
	{"put", peer(store.Pebble)},
	{"put", bestPeer},
	{"seek", peer(store.Pebble)},
	{"scan", peer(store.Pebble)},
	{"scan", bestPeer},
	{"mixed", peer(store.Pebble)},
	{"mixed", bestPeer},
	{"multiget", own("our Get", "getalloc")},
	{"multiget", own("our AppendGet", "get")},
	{"get2", own("one goroutine", "get")},
	{"sync1", peer(store.Pebble)},
	{"sync16", peer(store.Pebble)},
	{"cold", peer(store.Pebble)},
	{"cold", bestPeer},
	{"putscan", peer(store.Pebble)},
}

func phaseNamed(name string) phase {
	return phases[slices.IndexFunc(phases, func(p phase) bool { return p.name == name })]
}

// headline returns the results with values of headlineValueBytes and the most keys.
func headline(results []kvResult) []kvResult {
	keys := 0
	for _, r := range results {
		if r.ValueBytes == headlineValueBytes {
			keys = max(keys, r.Keys)
		}
	}
	return slices.DeleteFunc(slices.Clone(results), func(r kvResult) bool { return r.ValueBytes != headlineValueBytes || r.Keys != keys })
}

func kvRatios(results []kvResult) string {
	results = headline(results)
	if len(results) == 0 {
		return ""
	}
	t := table{{"operation", "against"}}
	for _, r := range results {
		t[0] = append(t[0], r.Shape)
	}
	for _, c := range comparisons {
		if !slices.ContainsFunc(results, func(r kvResult) bool { return len(r.Nanos[c.phase]) > 0 }) {
			continue
		}
		row := []string{phaseNamed(c.phase).title, c.against.name}
		for _, r := range results {
			row = append(row, r.ratioCell(c.phase, c.against))
		}
		t = append(t, row)
	}
	caption := fmt.Sprintf("CoLoM's speed as a multiple of the other's, at %s keys and %d-byte values. Below 1x, the other is faster.",
		display.Count(int64(results[0].Keys)), headlineValueBytes)
	return paragraphs(caption, t.markdown(len(t[0])))
}

func (r kvResult) ratioCell(phase string, against rival) string {
	ratio, remark := r.speedup(phase, against)
	if ratio <= 0 {
		return notMeasured
	}
	if remark == "" {
		return formatRatio(ratio)
	}
	return formatRatio(ratio) + " (" + remark + ")"
}

func kvTables(results []kvResult) string {
	var parts []string
	for _, r := range results {
		t := table{append([]string{"operation"}, r.Stores...)}
		for _, p := range phases {
			t = r.appendRow(t, p.name, p.title)
			if p.stage == evicted {
				t = r.appendRow(t, coldOpen, "open with the files evicted")
			}
		}
		caption := fmt.Sprintf("**%s.** Nanoseconds per operation: the median of %d slices, ± half their range. The fastest is bold.", r.title(), r.Slices)
		parts = append(parts, caption, t.markdown(1), strings.Join(r.Notes, "\n"))
	}
	return paragraphs(parts...)
}

func (r kvResult) appendRow(t table, phase, title string) table {
	byStore := r.Nanos[phase]
	if len(byStore) == 0 {
		return t
	}
	row := []string{title}
	for _, name := range r.Stores {
		cell, fastest := formatSamples(byStore[name]), len(byStore) > 1 && len(byStore[name]) > 0
		for _, other := range byStore {
			fastest = fastest && byStore[name].median() <= other.median()
		}
		if fastest {
			cell = "**" + cell + "**"
		}
		row = append(row, cell)
	}
	return append(t, row)
}
