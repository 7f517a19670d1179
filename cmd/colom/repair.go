package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/tool/salvage"
)

func newRepair(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "repair DIR --into NEWDIR",
		Short: "Salvage a damaged store into a new directory",
		Long: `Write all that can still be read of DIR to a new store in NEWDIR, which must be
absent or empty. DIR is never changed, and needs no manifest.

The output says what was lost. Where the newest value of a key is lost, an older
or a deleted one may come back; the output names those ranges too.`,
		Example: `  colom repair ./data --into ./data-repaired`,
		Args:    takes("DIR"),
	}
	into := cmd.Flags().String("into", "", "the `NEWDIR` to write")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if *into == "" {
			return usagef("repair is missing --into NEWDIR")
		}
		if err := cmp.Or(checkPath(*into), checkStore(args[0])); err != nil {
			return err
		}
		return interruptible(func(ctx context.Context) error {
			report, err := salvage.Repair(ctx, vfs.OS{}, args[0], *into)
			if err != nil {
				return err
			}
			printDamage(c, report.Damage)
			c.printf("wrote %s from %s to %s\n", entries(report.Entries), describeFiles(report), display.Quote(*into))
			if len(report.Damage) == 0 {
				c.printf("nothing was lost\n")
			}
			return nil
		})
	}
	return cmd
}
