package main

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
)

func newStats(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats STORE",
		Short: "Show the kernels in use, the plan and the size of each level",
		Long: `Show the search kernels in use, the plan, and the size of each level that holds
files. Entries are stored versions, so overwritten and deleted keys count until
they are compacted away. COLOM_SIMD=avx512|avx2|portable caps the kernels.

--json adds the counters of work done, which start at zero when a store is opened.`,
		Example: `  colom stats ./data
  colom stats ./data --json`,
		Args: takes("STORE"),
	}
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object")
	remote := addRemoteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return remote.withStore(args[0], readOnly, 0, func(store stores.Store) error {
			stats, err := store.Stats(cmd.Context())
			if err != nil {
				return err
			} else if *asJSON {
				encoder := json.NewEncoder(c.out)
				encoder.SetIndent("", "  ")
				return encoder.Encode(stats)
			}
			printStats(c, stats)
			return nil
		})
	}
	return cmd
}

func printStats(c *console, s db.Stats) {
	printEngine(c, s)
	c.printf("memtable  %s\n", entries(s.MemtableEntries))
	total := sumLevels(s)
	if total.Runs == 0 {
		c.printf("runs      none\n")
		return
	}
	table := display.NewTable("level", ">runs", ">vest files", ">sstable files", ">entries", ">raw", ">on disk")
	add := func(name string, l db.LevelStats) {
		table.Add(name, strconv.Itoa(l.Runs), strconv.Itoa(l.VESTFiles), strconv.Itoa(l.SSTableFiles),
			display.Count(l.Entries), display.Size(l.RawBytes), display.Size(l.SizeBytes))
	}
	for i, level := range s.Levels {
		if level.Runs > 0 {
			add(levelName(i), level)
		}
	}
	add("total", total)
	c.printf("\n%s", table)
}

func printEngine(c *console, s db.Stats) {
	pinned := ""
	if s.PlanPinned {
		pinned = " (pinned)"
	}
	c.printf("kernels   %s\nplan      %s%s\n", s.Kernels, s.Plan, pinned)
}

func levelName(i int) string { return "L" + strconv.Itoa(i) }

func entries(n int64) string { return display.Plural(n, "entry", "entries") }

func sumLevels(s db.Stats) db.LevelStats {
	var sum db.LevelStats
	for _, l := range s.Levels {
		sum.Runs += l.Runs
		sum.VESTFiles += l.VESTFiles
		sum.SSTableFiles += l.SSTableFiles
		sum.Entries += l.Entries
		sum.SizeBytes += l.SizeBytes
		sum.RawBytes += l.RawBytes
	}
	return sum
}

// describeData says in a line where a store's entries are.
func describeData(s db.Stats) string {
	sum := sumLevels(s)
	return fmt.Sprintf("%s in %d VEST and %d SSTable files (%s), %s in memory",
		entries(sum.Entries), sum.VESTFiles, sum.SSTableFiles, display.Size(sum.SizeBytes), display.Count(s.MemtableEntries))
}
