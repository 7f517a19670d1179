package statuspage

import (
	"fmt"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/engine"
)

type workList struct {
	Summary string
	Rows    []workRow
}

type workRow struct {
	End time.Time
	// Keyspace is empty for a flush.
	Keyspace                          name
	Flush                             bool
	Reason, From, To, Took            string
	InBytes, MovedBytes, WrittenBytes int64
}

func listWork(view *engine.Overview, stats db.Stats, spaces *keyspaces) workList {
	l := workList{Summary: workSummary(view, stats)}
	for _, w := range view.Recent {
		row := workRow{
			End: w.End.UTC(), Flush: w.Flush, Reason: "flush", From: "memtable", To: levelName(w.ToLevel), Took: duration(w.Took),
			InBytes: w.InBytes, MovedBytes: w.MovedBytes, WrittenBytes: w.WrittenBytes,
		}
		if !w.Flush {
			row.Keyspace, row.Reason, row.From = spaces.name(w.Space), w.Reason, levelName(w.FromLevel)
		}
		if !spaces.hides(w.Space) {
			l.Rows = append(l.Rows, row)
		}
	}
	return l
}

func workSummary(view *engine.Overview, stats db.Stats) string {
	if view.ReadOnly {
		return "None to show. Recent work is kept only in the memory of the process that writes, and this one only reads."
	}
	text := "No flush or compaction has ended since the store was opened."
	if stats.Flushes+stats.Compactions > 0 {
		text = fmt.Sprintf("Since the store was opened, %s wrote %s, and %s wrote %s and moved %s.",
			display.Plural(stats.Flushes, "flush", "flushes"), display.Size(stats.FlushedBytes),
			display.Plural(stats.Compactions, "compaction", "compactions"), display.Size(stats.CompactedBytes), display.Size(stats.MovedBytes))
	}
	if stats.StallNanos > 0 {
		text += " Writers have waited " + duration(time.Duration(stats.StallNanos)) + "."
	}
	if stats.Busy {
		text += " Work is under way."
	}
	return text
}

func duration(d time.Duration) string {
	switch {
	case d < time.Second:
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	case d < time.Minute:
		return fmt.Sprintf("%.1f s", d.Seconds())
	}
	return fmt.Sprintf("%.1f min", d.Minutes())
}
