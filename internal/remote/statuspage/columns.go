package statuspage

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/tool/inspect"
)

const (
	// maxColumnKeyspaces have their columns shown, and all after openKeyspaces are folded.
	maxColumnKeyspaces, openKeyspaces = 10, 2
	maxColumnRows                     = 40
)

type keyspaceColumns struct {
	Name      name
	SizeBytes int64
	Open      bool
	Formats   []formatColumns
}

type formatColumns struct {
	Format  format
	Summary string
	Rows    []columnRow
	Notes   []string
}

type columnRow struct {
	Name, Encoding, PerEntry string
	SizeBytes                int64
	Percent                  float64
	Bar                      bar
}

// addColumns adds those of the largest keyspaces, which share the budget equally.
func (p *page) addColumns(bySize []*keyspace, budgetBytes int64) {
	if empty := slices.IndexFunc(bySize, func(k *keyspace) bool { return len(k.runs) == 0 }); empty >= 0 {
		bySize = bySize[:empty]
	}
	shown := min(len(bySize), maxColumnKeyspaces)
	for i, k := range bySize[:shown] {
		// The oldest runs come first, as their files will be there the longest.
		runs := slices.Clone(k.runs)
		slices.Reverse(runs)
		sums, err := inspect.Sum(runs, budgetBytes/int64(shown))
		p.damage = cmp.Or(p.damage, err)
		columns := keyspaceColumns{Name: k.name(), SizeBytes: k.sizeBytes, Open: i < openKeyspaces}
		for _, files := range sums {
			columns.Formats = append(columns.Formats, columnsOf(files))
		}
		p.Columns = append(p.Columns, columns)
	}
	if rest := bySize[shown:]; len(rest) > 0 {
		p.MoreColumns = "Not shown: " + summarize(rest) + "."
	}
}

func columnsOf(f inspect.Files) formatColumns {
	c := formatColumns{Format: formatOf(f.Format), Summary: fmt.Sprintf("%s, %s, %s for %s of keys and values",
		display.Plural(int64(f.Count), "file", "files"), display.Plural(f.Entries, "entry", "entries"), display.Size(f.SizeBytes), display.Size(f.RawBytes))}
	columns := slices.SortedStableFunc(slices.Values(f.Columns), func(a, b run.Column) int { return cmp.Compare(b.SizeBytes, a.SizeBytes) })
	shown := min(len(columns), maxColumnRows)
	for _, column := range columns[:shown] {
		row := columnRow{
			Name: display.Quote(column.Name), Encoding: column.Encoding, PerEntry: "–",
			SizeBytes: column.SizeBytes, Percent: percent(column.SizeBytes, f.MeasuredBytes),
		}
		if f.MeasuredEntries > 0 {
			row.PerEntry = fmt.Sprintf("%.2f", float64(column.SizeBytes)/float64(f.MeasuredEntries))
		}
		row.Bar = row.Bar.with(row.Percent, c.Format.Class, "")
		c.Rows = append(c.Rows, row)
	}
	if rest := columns[shown:]; len(rest) > 0 {
		var sizeBytes int64
		for _, column := range rest {
			sizeBytes += column.SizeBytes
		}
		c.Notes = append(c.Notes, fmt.Sprintf("Not shown: %s, with %s.", display.Plural(int64(len(rest)), "more row", "more rows"), display.Size(sizeBytes)))
	}
	if f.MeasuredBytes < f.SizeBytes {
		c.Notes = append(c.Notes, fmt.Sprintf("This covers %s of the %s. Each load of the page measures more files.", display.Size(f.MeasuredBytes), display.Size(f.SizeBytes)))
	}
	return c
}
