package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

// targetValueBytes is the size of values for which the targets are set.
const targetValueBytes = 128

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

var targets = []struct {
	phase   string
	against rival
	ratio   float64
}{
	{"get", peer(store.Pebble), 4},
	{"get", peer(store.LMDB), 2},
	{"fresh", peer(store.Pebble), 6},
	{"fresh", bestPeer, 1},
	{"miss", bestPeer, 2},
	{"put", peer(store.Pebble), 3},
	{"put", bestPeer, 1},
	{"seek", peer(store.Pebble), 5},
	{"scan", peer(store.Pebble), 3},
	{"mixed", peer(store.Pebble), 5},
	{"mixed", bestPeer, 1},
	{"multiget", own("our Get", "getalloc"), 1.5},
	{"multiget", own("our AppendGet", "get"), 1.5},
	{"get2", own("one goroutine", "get"), 1.8},
	{"sync1", peer(store.Pebble), 1},
	{"sync16", peer(store.Pebble), 1},
	{"cold", peer(store.Pebble), 1},
	{"putscan", peer(store.Pebble), 2},
}

func phaseNamed(name string) phase {
	return phases[slices.IndexFunc(phases, func(p phase) bool { return p.name == name })]
}

// headline returns the results with the targets' size of values and the most keys.
func headline(results []kvResult) []kvResult {
	keys := 0
	for _, r := range results {
		if r.ValueBytes == targetValueBytes {
			keys = max(keys, r.Keys)
		}
	}
	return slices.DeleteFunc(slices.Clone(results), func(r kvResult) bool { return r.ValueBytes != targetValueBytes || r.Keys != keys })
}

func kvTargets(results []kvResult) string {
	if results = headline(results); len(results) == 0 {
		return ""
	}
	t := table{{"operation", "against", "target"}}
	for _, r := range results {
		t[0] = append(t[0], r.Shape)
	}
	for _, target := range targets {
		row, ran := []string{phaseNamed(target.phase).title, target.against.name, fmt.Sprintf("%gx", target.ratio)}, false
		for _, r := range results {
			cell := notMeasured
			if ratio, remark := r.speedup(target.phase, target.against); ratio > 0 {
				if cell = verdict(formatRatio(ratio), ratio >= target.ratio); remark != "" {
					cell += " (" + remark + ")"
				}
			}
			row, ran = append(row, cell), ran || len(r.Nanos[target.phase]) > 0
		}
		if ran {
			t = append(t, row)
		}
	}
	caption := fmt.Sprintf("CoLoM's speed as a multiple of the other's, at %s keys and %d-byte values:",
		display.Count(int64(results[0].Keys)), targetValueBytes)
	return paragraphs(caption, t.markdown(len(t[0])))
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
