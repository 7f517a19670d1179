package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/internal/base/display"
)

func newBackup(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup STORE DEST",
		Short: "Copy a store to a new directory",
		Long: `Make DEST, which must be absent or empty, a store with the same contents. STORE
is only read. A server sends its store while it goes on taking writes, and a
program that has the store open calls DB.Checkpoint.

On the same file system, runs are hard links: that takes no time or space, but
does not guard against a failing disk. Give a DEST on another disk for that.`,
		Example: `  colom backup ./data /mnt/backups/monday
  colom backup grpc://127.0.0.1:7411 ./copy`,
		Args: takes("STORE", "DEST"),
	}
	remote := addRemoteFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := checkPath(args[1]); err != nil {
			return err
		}
		err := remote.withStore(args[0], readOnly, 0, func(store stores.Store) error {
			if !isRemote(args[0]) { // which heeds no context
				return store.Checkpoint(cmd.Context(), args[1])
			}
			return interruptible(func(ctx context.Context) error { return store.Checkpoint(ctx, args[1]) })
		})
		if err == nil {
			c.printf("backed up to %s\n", display.Quote(args[1]))
		}
		return err
	}
	return cmd
}
