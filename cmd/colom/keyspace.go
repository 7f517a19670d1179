package main

import (
	"context"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/internal/base/display"
)

// keyspaceFlag is the keyspace that a command works on. The empty name is the default one.
type keyspaceFlag struct{ name string }

func addKeyspaceFlag(cmd *cobra.Command) *keyspaceFlag {
	f := new(keyspaceFlag)
	cmd.Flags().StringVar(&f.name, "keyspace", "", "work on the keyspace `NAME`")
	return f
}

// check refuses a name before a store is created for it.
func (f *keyspaceFlag) check() error {
	if len(f.name) > 255 || !utf8.ValidString(f.name) {
		return usagef("%.40q is not a keyspace's name, which is up to 255 bytes of UTF-8", f.name)
	}
	return nil
}

// open creates the keyspace only for a command that would create the store too.
func (f *keyspaceFlag) open(ctx context.Context, store stores.Store, how access) (stores.Keyspace, error) {
	if f.name != "" && how != writeOrCreate {
		if names, err := store.Keyspaces(ctx); err != nil {
			return nil, err
		} else if !slices.Contains(names, f.name) {
			return nil, fmt.Errorf("there is no keyspace %.300q; colom keyspace list shows them all", f.name)
		}
	}
	return store.Keyspace(ctx, f.name)
}

func newKeyspace(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keyspace",
		Short: "List, create and drop keyspaces",
		Long: `A keyspace is a named set of keys with files of its own. Commands work on the
default keyspace, which has no name, unless they are given --keyspace.`,
		Example: `  colom keyspace create ./data sessions
  colom keyspace list ./data
  colom keyspace drop ./data sessions`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("keyspace is missing list, create or drop") },
	}
	remote := addRemoteFlags(cmd)
	cmd.AddCommand(newKeyspaceList(c, remote),
		newKeyspaceChange(remote, "create", "Create a keyspace, and the store if that is absent", writeOrCreate, nil),
		newKeyspaceChange(remote, "drop", "Remove a keyspace with all its keys", writeExisting, stores.Store.DropKeyspace))
	return cmd
}

func newKeyspaceList(c *console, remote *remoteFlags) *cobra.Command {
	return &cobra.Command{
		Use:     "list STORE",
		Short:   "Print the names of the keyspaces, one on each line",
		Example: "  colom keyspace list ./data",
		Args:    takes("STORE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return remote.withStore(args[0], readOnly, 0, func(store stores.Store) error {
				names, err := store.Keyspaces(cmd.Context())
				for _, name := range names {
					c.printf("%s\n", display.Quote(name))
				}
				return err
			})
		},
	}
}

// newKeyspaceChange returns a command that opens a keyspace, and then calls change if that is not nil.
func newKeyspaceChange(remote *remoteFlags, verb, short string, how access, change func(stores.Store, context.Context, string) error) *cobra.Command {
	return &cobra.Command{
		Use:     verb + " STORE NAME",
		Short:   short,
		Example: "  colom keyspace " + verb + " ./data sessions",
		Args:    takes("STORE", "NAME"),
		RunE: func(cmd *cobra.Command, args []string) error {
			keyspace := keyspaceFlag{args[1]}
			if keyspace.name == "" {
				return usagef("NAME is empty; the default keyspace always exists")
			} else if err := keyspace.check(); err != nil {
				return err
			}
			return remote.withStore(args[0], how, 0, func(store stores.Store) error {
				if _, err := keyspace.open(cmd.Context(), store, how); err != nil || change == nil {
					return err
				}
				return change(store, cmd.Context(), keyspace.name)
			})
		},
	}
}
