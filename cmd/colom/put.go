package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
)

func newPut() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "put STORE KEY VALUE",
		Short: "Set a key's value",
		Long: `Set a key's value, and wait until it is on the disk. The store is created if
its directory is absent or empty, and so is the keyspace. Put -- before a key or
value that starts with -.`,
		Example: `  colom put ./data greeting hello
  colom put ./data --keyspace sessions --ttl 30m token alice
  colom put ./data --hex 00ff cafe
  colom put ./data -- balance -5`,
		Args: takes("STORE", "KEY", "VALUE"),
	}
	spelling, keyspace, remote := addHexFlag(cmd), addKeyspaceFlag(cmd), addRemoteFlags(cmd)
	ttl := cmd.Flags().Duration("ttl", 0, "let the key expire after a `DURATION`, such as 90s or 24h")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("ttl") && *ttl <= 0 {
			return usagef("--ttl is %v; it must be positive", *ttl)
		}
		key, err := spelling.decode("KEY", args[1])
		if err != nil {
			return err
		}
		value, err := spelling.decode("VALUE", args[2])
		if err != nil {
			return err
		}
		// Put would refuse it too, but only after the store had been created.
		if len(key) > entry.MaxKeyBytes {
			return fmt.Errorf("%w: the key has %d bytes; the limit is %d", db.ErrTooLarge, len(key), entry.MaxKeyBytes)
		}
		return remote.withKeyspace(cmd.Context(), args[0], writeOrCreate, keyspace, func(store stores.Keyspace) error {
			return store.Put(cmd.Context(), key, value, *ttl)
		})
	}
	return cmd
}
