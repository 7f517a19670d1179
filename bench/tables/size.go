package main

import (
	"context"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/dev/querygen"
	"github.com/colomdb/colom/internal/tool/importer"
)

// sizeRivals pairs each of CoLoM's goals with the codec of Parquet that it is compared with.
var sizeRivals = []struct {
	goal        db.Goal
	name, codec string
}{{0, "CoLoM", "Snappy"}, {db.ForSize, "CoLoM ForSize", "zstd"}}

// sizedData gives the paths of one set of data as a store and as Parquet.
type sizedData struct {
	name    string
	store   func(db.Goal) (string, error)
	parquet func(codec string) (string, error)
}

func measureSizes(ctx context.Context, w *workspace) (string, error) {
	var sets []sizedData
	for _, file := range dataset.Files {
		if filepath.Ext(file.Name) == ".csv" {
			sets = append(sets, w.sizedCSV(ctx, file))
		}
	}
	sets = append(sets, sizedData{"lineitem", func(goal db.Goal) (string, error) { return w.colomDir(ctx, goal) }, w.parquetFile})
	figures := [][]string{{"data"}}
	for _, r := range sizeRivals {
		figures[0] = append(figures[0], r.name, "Parquet, "+r.codec)
	}
	var compared ratios
	for _, set := range sets {
		row := []string{set.name}
		for _, r := range sizeRivals {
			ours, err := sizeBytes(set.store(r.goal))
			if err != nil {
				return "", fmt.Errorf("%s: %w", set.name, err)
			}
			theirs, err := sizeBytes(set.parquet(strings.ToLower(r.codec)))
			if err != nil {
				return "", fmt.Errorf("%s: %w", set.name, err)
			}
			row = append(row, display.Count(ours), display.Count(theirs))
			compared.addCost(fmt.Sprintf("%s: %s over Parquet with %s", set.name, r.name, r.codec), float64(ours)/float64(theirs))
		}
		figures = append(figures, row)
	}
	note := fmt.Sprintf("The whole directory after a bulk load, beside DuckDB's file sorted by the same key. lineitem is at scale %v.", w.scale)
	return section("Size, in bytes", note, figures, compared), nil
}

func (w *workspace) sizedCSV(ctx context.Context, file dataset.File) sizedData {
	source := filepath.Join(w.dataDir, file.Name)
	from := "read_csv(" + quoteText(source) + ", nullstr = ['NA', ''], sample_size = -1)"
	fill := func(store *db.DB) error {
		if _, err := importer.Import(ctx, store, "data", importer.File(source), importer.Options{Key: file.Key}); err != nil {
			return err
		}
		got, err := colomAnswer(ctx, store, "SELECT count(*) FROM data")
		if err != nil {
			return err
		}
		want, err := w.duck.answer("SELECT count(*) FROM " + from)
		if err != nil {
			return err
		}
		return querygen.CheckRows(got, want, []float64{0})
	}
	return sizedData{
		name: file.Name,
		store: func(goal db.Goal) (string, error) {
			dir := filepath.Join(w.scratch, fmt.Sprint(file.Stem(), "-", goal))
			return dir, fillStore(dir, goal, fill)
		},
		parquet: func(codec string) (string, error) {
			path := filepath.Join(w.scratch, file.Stem()+"-"+codec+".parquet")
			return path, w.duck.writeParquet("SELECT * FROM "+from+" ORDER BY "+strings.Join(file.Key, ", "), path, codec)
		},
	}
}

// sizeBytes adds up a file, or the files of a directory, unless making it failed.
func sizeBytes(path string, err error) (total int64, _ error) {
	if err != nil {
		return 0, err
	}
	err = filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			total += info.Size()
		}
		return err
	})
	return total, err
}
