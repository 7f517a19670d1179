package statuspage

import (
	"fmt"
	"maps"
	"strconv"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/tool/inspect"
)

// describe makes the page of a store. budgetBytes is that of inspect.Sum.
func describe(store *db.DB, opts Options, budgetBytes int64) (*page, error) {
	view, err := engine.Of(store).Overview()
	if err != nil {
		return nil, err
	}
	defer view.Release()
	stats, spaces := store.Stats(), gatherKeyspaces(view, opts.Hide)
	forest := maps.Clone(view.Forest)
	maps.DeleteFunc(forest, func(space entry.Space, _ tree.Tree) bool { return spaces.hides(space) })

	p := newPage(opts)
	p.Figures = storeFigures(forest, stats)
	p.Store = &storeParts{
		Tree:      drawTree(inspect.Levels(forest), stats, spaces),
		Keyspaces: spaces.list(),
		Plan:      describePlan(view, stats),
		Work:      listWork(view, stats, spaces),
	}
	p.addColumns(spaces.bySize, budgetBytes)
	for _, err := range []error{view.Failure, p.damage} {
		if err != nil {
			p.Failures = append(p.Failures, display.Message(err.Error()))
		}
	}
	return p, nil
}

func storeFigures(forest tree.Forest, stats db.Stats) []figure {
	var sizeBytes, rawBytes, entries, runs, files int64
	for _, t := range forest {
		sizeBytes, rawBytes, entries = sizeBytes+t.SizeBytes(), rawBytes+t.RawBytes(), entries+t.Entries()
		runs, files = runs+int64(len(t)), files+countFiles(t)
	}
	return append(sizeFigures(sizeBytes, rawBytes, entries),
		figure{"Files", display.Count(files), "in " + display.Plural(runs, "run", "runs")},
		figure{"Memtable", display.Size(stats.MemtableBytes), display.Plural(stats.MemtableEntries, "write", "writes")},
		figure{"Cache", display.Size(stats.CacheBytes), "indexes and pages"},
	)
}

func sizeFigures(sizeBytes, rawBytes, entries int64) []figure {
	stored := "no files yet"
	if rawBytes > 0 {
		stored = fmt.Sprintf("%.0f%% of the raw size", percent(sizeBytes, rawBytes))
	} else if sizeBytes > 0 {
		stored = "no keys or values"
	}
	return []figure{
		{"On disk", display.Size(sizeBytes), stored},
		{"Raw size", display.Size(rawBytes), "of keys and values"},
		{"Entries", display.Count(entries), "versions in files"},
	}
}

func countFiles(runs []*tree.Run) (files int64) {
	for _, r := range runs {
		files += int64(len(r.Files))
	}
	return files
}

func percent(part, whole int64) float64 { return 100 * float64(part) / float64(max(whole, 1)) }

func levelName(level int) string { return "L" + strconv.Itoa(level) }

func levelRange(first, last int) string {
	if first == last {
		return levelName(first)
	}
	return levelName(first) + "–" + levelName(last)
}
