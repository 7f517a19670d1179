package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/remote/statuspage"
	"github.com/colomdb/colom/internal/tool/inspect"
)

func newInspect(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect DIR|FILE",
		Short: "Show each level's format, and each column's encoding and bytes",
		Long: `Show how a store, level by level, or one run file spends its bytes. A column has
a line for each encoding that its sections chose.

Recent writes are in the log and have no columns yet; compact moves them to a run.

--html writes the status page of "colom serve" as one file that needs no other.`,
		Example: `  colom inspect ./data
  colom inspect ./data/00000007-*.vest
  colom inspect ./data --html data.html`,
		Args: takes("DIR|FILE"),
	}
	html := cmd.Flags().String("html", "", "write a web page to `OUT`, or with - to standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkStore(args[0]); err != nil {
			return err
		}
		info, err := os.Stat(args[0])
		isDir := err == nil && info.IsDir()
		switch {
		case cmd.Flags().Changed("html"):
			return inspectToHTML(c, args[0], isDir, *html)
		case isDir:
			return inspectDir(c, args[0])
		}
		file, err := inspect.File(args[0])
		if err != nil {
			return cmp.Or(checkEngine(filepath.Dir(args[0])), err)
		}
		printFiles(c, file)
		return nil
	}
	return cmd
}

func inspectToHTML(c *console, path string, isDir bool, out string) error {
	if out == "" {
		return usagef("--html is empty")
	} else if sameFile(path, out) {
		return usagef("--html names %s itself", path)
	}
	write, store := statuspage.WriteFile, filepath.Dir(path)
	if isDir {
		write, store = statuspage.WriteDir, path
	}
	// The page is made first, so that an interrupt meanwhile leaves no temporary file.
	var page bytes.Buffer
	if err := write(&page, path); err != nil {
		return cmp.Or(checkEngine(store), err)
	}
	return writeBytes(c, out, store, page.Bytes())
}

func inspectDir(c *console, dir string) error {
	store, err := inspect.Dir(dir)
	if err != nil {
		return err
	}
	c.printf("plan  %s\nlog   %s not yet in a run\n", store.Plan, entries(store.LoggedEntries))
	for _, level := range store.Levels {
		c.printf("\n%s: %s\n", levelName(level.Number), display.Plural(int64(level.Runs), "run", "runs"))
		for _, files := range level.Formats {
			printFiles(c, files)
		}
	}
	return nil
}

func printFiles(c *console, f inspect.Files) {
	c.printf("%v: %s, %s", f.Format, display.Plural(int64(f.Count), "file", "files"), entries(f.Entries))
	if f.Deletes > 0 {
		c.printf(" (%s)", display.Plural(f.Deletes, "delete", "deletes"))
	}
	if f.RangeDeletes > 0 {
		c.printf(", %s", display.Plural(f.RangeDeletes, "range delete", "range deletes"))
	}
	c.printf(", %s on disk for %s of keys and values\n", display.Size(f.SizeBytes), display.Size(f.RawBytes))

	table := display.NewTable("column", "encoding", ">bytes", ">per entry", ">share")
	for _, column := range f.Columns {
		perEntry := "-"
		if f.Entries > 0 {
			perEntry = fmt.Sprintf("%.2f", float64(column.SizeBytes)/float64(f.Entries))
		}
		table.Add(column.Name, column.Encoding, display.Count(column.SizeBytes), perEntry,
			fmt.Sprintf("%.1f%%", 100*float64(column.SizeBytes)/float64(f.SizeBytes)))
	}
	c.printf("%s", table)
}
