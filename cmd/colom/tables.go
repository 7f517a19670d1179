package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/tool/importer"
)

func newTables(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tables STORE",
		Short: "List the tables and their columns",
		Long: `Print a line for each column of each table, with its type and its place in the
table's key. A table is a keyspace, so colom keyspace drop removes one.`,
		Example: "  colom tables ./data",
		Args:    takes("STORE"),
	}
	remote := addRemoteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return remote.withStore(args[0], readOnly, 0, func(store stores.Store) error { return printTables(cmd.Context(), c, store) })
	}
	return cmd
}

func printTables(ctx context.Context, c *console, store stores.Store) error {
	tables, err := store.Tables(ctx)
	if err != nil {
		return err
	}
	lines := display.NewTable("table", "column", "type", "key")
	for _, t := range tables {
		schema := t.Schema()
		for _, column := range schema.Columns {
			lines.Add(t.Name(), column.Name, importer.TypeName(column), placeInKey(schema.Key, column.Name))
		}
	}
	c.printf("%s", lines)
	return nil
}
