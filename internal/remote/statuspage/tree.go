package statuspage

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/tool/tune"
)

// Levels grow by a ratio, so widths alone would make all but the last two invisible.
// A level's area is to scale instead.
const (
	mostHeightPixels, leastHeightPixels = 88, 14
	// These are percentages of the drawing's width. The last bounds the number of blocks.
	leastLevelWidth, leastBlockWidth = 1.0, 1.2
)

// drawing is the tree, from the memtable down.
type drawing struct {
	Rows   []treeRow
	Legend []format
	// Joined says that some block stands for several files, and Enlarged that some
	// level is too small to be drawn to scale.
	Joined, Enlarged bool
}

// treeRow is the memtable, a level, or neighbouring empty levels that have one plan.
type treeRow struct {
	Name string
	// Plan is nil for the memtable, and for a level below the plan's last.
	Plan      *levelPlan
	SizeBytes int64
	Contents  string

	HeightPixels int
	Left         length
	Blocks       bar
	// Gaps is where one run ends and the next begins.
	Gaps []length

	// widthPerByte scales the blocks.
	widthPerByte float64
}

type levelPlan struct {
	Format         format
	Policy, Filter string
}

func planOf(level costmodel.Level) *levelPlan {
	filter := tune.FilterName(level.FilterBits)
	if level.FilterBits > 0 {
		filter = fmt.Sprintf("%d-bit filter", level.FilterBits)
	}
	return &levelPlan{formatOf(run.Format(level.Format)), level.Policy.String(), filter}
}

func drawTree(levels [][]*tree.Run, stats db.Stats, spaces *keyspaces) (d drawing) {
	for _, f := range formats {
		d.Legend = append(d.Legend, formatOf(f))
	}
	planned, largestBytes := stats.Plan.Levels, stats.MemtableBytes
	for _, runs := range levels {
		largestBytes = max(largestBytes, tree.Tree(runs).SizeBytes())
	}
	d.Rows = append(d.Rows, d.drawMemtable(stats, largestBytes))
	levels = append(levels, make([][]*tree.Run, max(len(planned)-len(levels), 0))...)
	for first := 0; first < len(levels); {
		row, last := treeRow{}, first
		if runs := levels[first]; len(runs) > 0 {
			row = d.drawLevel(runs, largestBytes, spaces)
		} else {
			for last+1 < len(planned) && len(levels[last+1]) == 0 && planned[last+1] == planned[first] {
				last++
			}
		}
		if row.Name = levelRange(first, last); first < len(planned) {
			row.Plan = planOf(planned[first])
		}
		d.Rows, first = append(d.Rows, row), last+1
	}
	return d
}

// frame returns a row without blocks, whose area is its share of the largest.
func (d *drawing) frame(sizeBytes, largestBytes int64) treeRow {
	share := float64(sizeBytes) / float64(largestBytes)
	height := max(math.Ceil(mostHeightPixels*math.Sqrt(share)), leastHeightPixels)
	width := 100 * share * mostHeightPixels / height
	if width < leastLevelWidth {
		width, d.Enlarged = leastLevelWidth, true
	}
	return treeRow{SizeBytes: sizeBytes, HeightPixels: int(height), Left: length(50 - width/2), widthPerByte: width / float64(sizeBytes)}
}

func (r *treeRow) width(sizeBytes int64) float64 { return float64(sizeBytes) * r.widthPerByte }

func (d *drawing) drawMemtable(stats db.Stats, largestBytes int64) (row treeRow) {
	if stats.MemtableEntries > 0 {
		row = d.frame(stats.MemtableBytes, largestBytes)
		row.Contents = display.Plural(stats.MemtableEntries, "write", "writes")
		row.Blocks = row.Blocks.with(row.width(stats.MemtableBytes), "memory", "writes that are not yet in a run")
	}
	row.Name = "Memtable"
	return row
}

// drawLevel draws the runs that are wide enough one by one, and then the rest as one.
func (d *drawing) drawLevel(runs []*tree.Run, largestBytes int64, spaces *keyspaces) treeRow {
	row := d.frame(tree.Tree(runs).SizeBytes(), largestBytes)
	row.Contents = display.Plural(int64(len(runs)), "run", "runs") + ", " + display.Plural(countFiles(runs), "file", "files")
	var narrow []*tree.Run
	draw := func(r *tree.Run) { d.drawFiles(&row, r.Files, spaces.name(r.Files[0].Info.Space).String()) }
	for _, r := range runs {
		if row.width(r.SizeBytes) < leastBlockWidth {
			narrow = append(narrow, r)
		} else {
			draw(r)
		}
	}
	if len(narrow) == 1 {
		draw(narrow[0])
	} else if len(narrow) > 1 {
		var files []*tree.File
		for _, r := range narrow {
			files = append(files, r.Files...)
		}
		d.drawFiles(&row, files, display.Plural(int64(len(narrow)), "small run", "small runs"))
	}
	return row
}

// drawFiles draws a block for each file. If some are too narrow, it orders the files
// by format, and joins neighbours.
func (d *drawing) drawFiles(row *treeRow, files []*tree.File, owner string) {
	if len(row.Blocks) > 0 {
		row.Gaps = append(row.Gaps, row.Blocks.end())
	}
	if slices.ContainsFunc(files, func(f *tree.File) bool { return row.width(f.SizeBytes) < leastBlockWidth }) {
		files = slices.Clone(files)
		slices.SortStableFunc(files, func(a, b *tree.File) int { return cmp.Compare(a.Format, b.Format) })
	}
	for len(files) > 0 {
		first, n := files[0], 1
		sizeBytes, entries := first.SizeBytes, first.Info.Entries
		for ; n < len(files) && files[n].Format == first.Format && row.width(sizeBytes) < leastBlockWidth; n++ {
			sizeBytes, entries = sizeBytes+files[n].SizeBytes, entries+files[n].Info.Entries
		}
		class, what := formatOf(first.Format).Class, first.Name()
		if n > 1 {
			class, what, d.Joined = class+" joined", display.Plural(int64(n), "file", "files"), true
		}
		tip := fmt.Sprintf("%s of %s: %v, %s, %s", what, owner, first.Format, display.Size(sizeBytes), display.Plural(entries, "entry", "entries"))
		row.Blocks, files = row.Blocks.with(row.width(sizeBytes), class, tip), files[n:]
	}
}
