package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/tool/importer"
)

func newImport(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import STORE TABLE FILE",
		Short: "Load CSV, TSV, JSON or Parquet into a table",
		Long: `Load all the rows of FILE into TABLE, or none of them. FILE is CSV, TSV, JSON
Lines, a JSON array or Parquet, gzipped or not; - is standard input. The store
and the table are created if they are absent.

A new table gets the types that hold every value of the file, and they are
printed. Its key is --key, or else a row number in the column _row. A table that
exists keeps its types, and imported rows replace those with their keys.

The encoding, the delimiter and the header are found in the file. Where it can be
read in two ways, a warning or an error names the flag that settles it.`,
		Example: `  colom import ./data zipcodes zipcodes.csv --key zip_code
  colom import ./data weather weather.parquet --key origin,time_hour
  colom import ./data sales sales.csv --dates dmy --type price='decimal(2)'
  gzip -dc events.jsonl.gz | colom import ./data events -`,
		Args: takes("STORE", "TABLE", "FILE"),
	}
	flags, remote := addImportFlags(cmd), addRemoteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		opts, err := flags.options(cmd)
		if err != nil {
			return err
		}
		if err := checkStore(args[0]); err != nil && !isRemote(args[0]) {
			return err
		}
		if args[1] == "" || args[2] == "" {
			return usagef("TABLE and FILE cannot be empty")
		}
		source := importer.File(args[2])
		if args[2] == "-" {
			source = importer.Stream("standard input", cmd.InOrStdin())
		}
		return interruptible(func(ctx context.Context) error {
			report, err := runImport(ctx, c, remote, args[0], args[1], source, opts)
			if err == nil {
				printImport(c, report)
			}
			return err
		})
	}
	return cmd
}

func runImport(ctx context.Context, c *console, remote *remoteFlags, location, name string, source importer.Source, opts importer.Options) (importer.Report, error) {
	var report importer.Report
	// Standard input is read before the store is locked: a query of it may be the source.
	in, err := importer.Open(ctx, source)
	if err != nil {
		return report, err
	}
	bar, shown := progress{console: c}, int64(-1)
	defer bar.clear()
	opts.Progress = func(pass string, done, total int64) {
		if percent := min(100, 100*done/max(1, total)); percent != shown {
			shown = percent
			bar.update(pass, percent, 100)
		}
	}
	err = remote.withStoreToFill(location, func(store stores.Store) (err error) {
		report, err = in.Import(ctx, store, name, opts)
		return err
	})
	return report, errors.Join(err, in.Close())
}

func printImport(c *console, report importer.Report) {
	which := "the table"
	if report.Created {
		which = "the new table"
	}
	c.printf("imported %s into %s %s\n", display.Plural(report.Rows, "row", "rows"), which, display.Quote(report.Table))
	columns := display.NewTable("column", "type", "key")
	for _, column := range report.Schema.Columns {
		columns.Add(column.Name, importer.TypeName(column), placeInKey(report.Schema.Key, column.Name))
	}
	c.printf("%s", columns)
	for _, note := range report.Notes {
		warn(c, note)
	}
}

// placeInKey returns 1 for the first column of a key, and nothing for one outside it.
func placeInKey(key []string, name string) string {
	if at := slices.Index(key, name); at >= 0 {
		return fmt.Sprint(at + 1)
	}
	return ""
}

// warn writes after the results so far, where a reader of the terminal will see it.
func warn(c *console, message string) {
	_ = c.out.Flush() // execute reports its error
	_, _ = fmt.Fprintf(c.err, "colom: warning: %s\n", display.Message(message))
}
