// Package inspect reports how a store or a run file spends its bytes.
//
// It never writes. The columns of a Files add up to its MeasuredBytes.
package inspect

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// cacheBytes is small because a lone file is read once.
const cacheBytes = 8 << 20

// Store describes a store's directory.
type Store struct {
	Plan costmodel.Plan
	// LoggedEntries counts the writes that are in the log and in no run yet.
	LoggedEntries int64
	// Levels has the levels that hold files, from the top down.
	Levels []Level
}

// Level describes one level of the tree.
type Level struct {
	Number int
	Runs   int
	// Formats has the level's files by format. There are two while it changes format.
	Formats []Files
}

// Dir describes the store in dir. Like any reader, it keeps writers out meanwhile.
func Dir(dir string) (_ Store, err error) {
	store, err := db.Open(dir, &db.Options{ReadOnly: true})
	if err != nil {
		return Store{}, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	view, err := engine.Of(store).Overview()
	if err != nil {
		return Store{}, err
	}
	defer view.Release()

	stats := store.Stats()
	report := Store{Plan: stats.Plan, LoggedEntries: stats.MemtableEntries}
	for number, runs := range Levels(view.Forest) {
		formats, err := Sum(runs, Unlimited)
		if err != nil {
			return Store{}, err
		}
		if len(runs) > 0 {
			report.Levels = append(report.Levels, Level{Number: number, Runs: len(runs), Formats: formats})
		}
	}
	return report, nil
}

// Levels returns the runs of each level, down to the deepest that has any. They are
// in the order of their keyspaces, and then newest first.
func Levels(forest tree.Forest) (levels [][]*tree.Run) {
	for _, space := range slices.Sorted(maps.Keys(forest)) {
		for _, r := range forest[space] {
			for len(levels) <= r.Level {
				levels = append(levels, nil)
			}
			levels[r.Level] = append(levels[r.Level], r)
		}
	}
	return levels
}

// File describes one run file, which need not be in a store.
func File(path string) (Files, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Files{}, err
	}
	if !info.Mode().IsRegular() { // opening a pipe would wait for a writer
		return Files{}, fmt.Errorf("%s is not a regular file", path)
	}
	dir, err := vfs.OS{}.OpenDir(filepath.Dir(path))
	if err != nil {
		return Files{}, err
	}
	defer func() { _ = dir.Close() }() // it was only read
	runs := runfile.NewDir(dir, cacheBytes, false)
	defer runs.Close()
	file, err := runs.Open(filepath.Base(path))
	if kind := layout.Kind(filepath.Ext(path)); errors.Is(err, db.ErrCorrupt) && kind != layout.VEST && kind != layout.SSTable {
		// Nothing says that it ever was a run, so do not call it damaged.
		return Files{}, fmt.Errorf("%s is not a run file; give a store's directory, or a *%s or *%s file", path, layout.VEST, layout.SSTable)
	}
	if err != nil {
		return Files{}, err
	}
	report, err := sumFiles([]*tree.File{file}, Unlimited)
	return report, errors.Join(err, file.Close())
}
