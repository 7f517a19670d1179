package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/tool/export"
)

var outputFormats = map[string]export.Format{"table": export.Table, "csv": export.CSV, "jsonl": export.JSONL, "parquet": export.Parquet}

func newQuery(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "query STORE SQL",
		Short: "Run a SELECT on a table",
		Long: `Run a SELECT on one table, and print its rows. It may have WHERE, GROUP BY,
HAVING, ORDER BY and LIMIT, and count, sum, min, max and avg. EXPLAIN before it
shows how it is run. colom tables lists the tables and their columns.

A file named by --output is changed only once the result is whole. A pipe, a device
or /dev/stdout gets the rows as they come.

In CSV, text that a spreadsheet would run as a formula gets an apostrophe before
it, with a warning. --raw leaves it as it is.`,
		Example: `  colom query ./data "SELECT state, count(*) FROM zipcodes GROUP BY state ORDER BY 2 DESC LIMIT 5"
  colom query ./data "SELECT * FROM weather WHERE time_hour >= '2013-12-01'" --format jsonl
  colom query ./data "SELECT * FROM weather" --output weather.parquet`,
		Args: takes("STORE", "SQL"),
	}
	format := cmd.Flags().String("format", "", "write `table|csv|jsonl|parquet` (default: by the extension of --output, or table)")
	output := cmd.Flags().String("output", "", "write to `FILE`, not to standard output")
	raw := cmd.Flags().Bool("raw", false, "in CSV, do not escape text that looks like a formula")
	remote := addRemoteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		q := query{remote: remote, location: args[0], statement: args[1], opts: export.Options{Raw: *raw}}
		if q.opts.Format, err = choose(cmd, "format", *format, outputFormats); err != nil {
			return err
		}
		if *format == "" {
			q.opts.Format = outputFormats[strings.ToLower(strings.TrimPrefix(filepath.Ext(*output), "."))]
		}
		if *output == "" && cmd.Flags().Changed("output") {
			return usagef("--output is empty")
		}
		err = writeOutput(c, cmp.Or(*output, "-"), q.location, q.run)
		if err == nil && q.report.Escaped > 0 {
			warn(c, fmt.Sprintf("an apostrophe was put before %s that a spreadsheet would run as a formula; --raw writes text as it is",
				display.Plural(q.report.Escaped, "value", "values")))
		}
		return err
	}
	return cmd
}

type query struct {
	remote              *remoteFlags
	location, statement string
	opts                export.Options
	report              export.Report
}

func (q *query) run(ctx context.Context, w io.Writer, terminal bool) error {
	if q.opts.Terminal = terminal; terminal && q.opts.Format == export.Parquet {
		return usageError{export.ErrTerminal}
	}
	return q.remote.withStore(q.location, readOnly, 0, func(store stores.Store) error {
		rows, err := store.Query(ctx, q.statement)
		if err != nil {
			return err
		}
		q.report, err = export.Write(w, rows, q.opts)
		if closeErr := rows.Close(); err == nil {
			err = closeErr
		}
		return err
	})
}
