package inspect

import (
	"cmp"
	"math"
	"slices"

	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// Unlimited is the budget that measures every file.
const Unlimited = math.MaxInt64

// leastChargeBytes is what even a tiny file takes of a budget, for its disk seeks.
const leastChargeBytes = 256 << 10

// Files sums run files of one format.
type Files struct {
	Format run.Format
	Count  int
	// Entries counts versions, and Deletes is among them.
	Entries, Deletes, RangeDeletes int64
	// SizeBytes is the size of the files, and RawBytes that of their keys and values.
	SizeBytes, RawBytes int64
	// Columns has an element for each column and encoding, since sections choose
	// their encodings one by one. Those of one column are adjacent.
	Columns []run.Column
	// MeasuredEntries and MeasuredBytes are of the files that Columns covers.
	MeasuredEntries, MeasuredBytes int64
}

// Sum sums the files of runs by format, in the order in which the formats appear.
//
// Finding a file's columns reads a part of each of its sections, so the result is
// kept. Sum measures further files until their sizes use up budgetBytes, which the
// formats share equally. With an error, it still returns all that it could measure.
func Sum(runs []*tree.Run, budgetBytes int64) (formats []Files, err error) {
	var groups [][]*tree.File
	for _, r := range runs {
		for _, file := range r.Files {
			at := slices.IndexFunc(groups, func(g []*tree.File) bool { return g[0].Format == file.Format })
			if at < 0 {
				at, groups = len(groups), append(groups, nil)
			}
			groups[at] = append(groups[at], file)
		}
	}
	for _, files := range groups {
		sum, sumErr := sumFiles(files, budgetBytes/int64(len(groups)))
		formats, err = append(formats, sum), cmp.Or(err, sumErr)
	}
	return formats, err
}

// sumFiles is Sum for files of one format, of which there is at least one.
func sumFiles(files []*tree.File, budgetBytes int64) (f Files, firstErr error) {
	f.Format, f.Count = files[0].Format, len(files)
	var sum columnSum
	for _, file := range files {
		f.Entries += file.Info.Entries
		f.Deletes += file.Info.Deletes
		f.RangeDeletes += file.Info.Tombstones
		f.SizeBytes += file.SizeBytes
		f.RawBytes += file.Info.RawBytes

		columns, known := recall(file)
		if !known && budgetBytes > 0 {
			var err error
			columns, err = measure(file)
			budgetBytes -= max(file.SizeBytes, leastChargeBytes)
			known, firstErr = err == nil, cmp.Or(firstErr, err)
		}
		if known {
			f.MeasuredEntries += file.Info.Entries
			f.MeasuredBytes += file.SizeBytes
			for _, column := range columns {
				sum.add(column)
			}
		}
	}
	f.Columns = sum.list()
	return f, firstErr
}
