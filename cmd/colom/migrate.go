package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/tool/migrate"
)

func newMigrate(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "migrate --from pebble|leveldb SRC DIR",
		Short: "Copy a Pebble or LevelDB store into a CoLoM store",
		Long: `Copy every key of the store in SRC to DIR, then read both again and compare their
counts and checksums. DIR is created if need be, and the keyspace to fill must
hold no keys. It gets all of them or none.

SRC is never changed. One that is in use or damaged is refused, and so is one
with a custom comparer, a custom merge operator or range keys.`,
		Example: `  colom migrate --from pebble ./old ./data
  colom migrate --from leveldb ./sessions ./data --keyspace sessions`,
		Args: takes("SRC", "DIR"),
	}
	from := cmd.Flags().String("from", "", "the `ENGINE` that wrote SRC: pebble or leveldb")
	keyspace := addKeyspaceFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		engine := migrate.Engine(*from)
		if engine == "" {
			return usagef("migrate is missing --from pebble or --from leveldb")
		}
		if engine != migrate.Pebble && engine != migrate.LevelDB {
			return usagef("--from must be pebble or leveldb, not %q", *from)
		}
		if err := cmp.Or(keyspace.check(), checkPath(args[0]), checkNoMember(args[0]), checkStore(args[1])); err != nil {
			return err
		}
		return interruptible(func(ctx context.Context) error {
			bar := progress{console: c}
			report, err := migrate.Run(ctx, migrate.Job{
				From: engine, Source: args[0], Dest: args[1],
				Keyspace: func(store *db.DB) (*db.Keyspace, error) { return store.Keyspace(keyspace.name) },
				Progress: func(pass string, percent int64) { bar.update(pass, percent, 100) },
			})
			bar.clear()
			if err == nil {
				printMigration(c, args[0], args[1], report)
			}
			return err
		})
	}
	return cmd
}

func printMigration(c *console, source, dest string, report migrate.Report) {
	c.printf("migrated %s (%s) to %s\n", display.Quote(source), report.Format, display.Quote(dest))
	c.printf("both hold %v\n", report.Digest)
	for _, note := range report.Notes {
		c.printf("note: %s\n", display.Message(note))
	}
}
