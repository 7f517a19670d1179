package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/tool/salvage"
)

func newVerify(c *console) *cobra.Command {
	return &cobra.Command{
		Use:   "verify DIR",
		Short: "Check every checksum, the order of the keys and the manifest",
		Long: `Read the whole store and name each damaged file, with the keys that cannot be
read from it. The exit status is 1 if there is any. Nothing is written.`,
		Example: `  colom verify ./data`,
		Args:    takes("DIR"),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := checkStore(args[0]); err != nil {
				return err
			}
			return interruptible(func(ctx context.Context) error {
				report, err := salvage.Verify(ctx, vfs.OS{}, args[0])
				if err != nil {
					return err
				}
				printDamage(c, report.Damage)
				c.printf("checked %s in %s\n", entries(report.Entries), describeFiles(report))
				if len(report.Damage) > 0 {
					return fmt.Errorf("%s is damaged; colom repair --into NEWDIR salvages the rest", args[0])
				}
				c.printf("no damage found\n")
				return nil
			})
		},
	}
}

func describeFiles(report salvage.Report) string {
	return fmt.Sprintf("%s (%s) and %s", display.Plural(int64(report.Files), "run file", "run files"),
		display.Size(report.SizeBytes), display.Plural(int64(report.Logs), "log", "logs"))
}

func printDamage(c *console, damage []salvage.Damage) {
	for _, d := range damage {
		c.printf("%s: %s\n", display.Quote(d.File), display.Message(strings.TrimPrefix(d.Cause.Error(), "colom: ")))
		switch {
		case d.Harmless:
			c.printf("  every entry in it can be read\n")
		case d.Keys != nil && d.Space != 0:
			c.printf("  lost: its entries in %s of keyspace %d\n", d.Keys, d.Space)
		case d.Keys != nil:
			c.printf("  lost: its entries in %s\n", d.Keys)
		}
		if d.Uncovers && d.Keys != nil {
			c.printf("  older or deleted values may have come back there\n")
		} else if d.Uncovers {
			c.printf("  writes may be lost, and older or deleted values may have come back, at any key\n")
		}
	}
}
