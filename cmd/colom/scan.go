package main

import (
	"bytes"
	"iter"
	"math"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/cmd/colom/internal/stores"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
)

type scanFlags struct {
	prefix, from, to string
	limit            int64
	reverse          bool
	spelling         *spelling
}

func newScan(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan STORE",
		Short: "Print keys and values in key order",
		Long: `Print KEY<TAB>VALUE lines in bytewise key order. --prefix, --from and --to
narrow the range together.

Printable text is printed as it is. A key or value that holds anything else (a
tab, a newline, a control character, invalid UTF-8), or that starts with a double
quote, is printed in double quotes with Go's backslash escapes. So every entry is
one line with one tab.`,
		Example: `  colom scan ./data --prefix user/
  colom scan ./data --from a --to m --limit 10
  colom scan ./data --reverse --limit 1 --hex`,
		Args: takes("STORE"),
	}
	f, keyspace, remote := scanFlags{spelling: addHexFlag(cmd)}, addKeyspaceFlag(cmd), addRemoteFlags(cmd)
	cmd.Flags().StringVar(&f.prefix, "prefix", "", "only keys that start with `P`")
	cmd.Flags().StringVar(&f.from, "from", "", "only keys at or after `K`")
	cmd.Flags().StringVar(&f.to, "to", "", "only keys before `K`")
	cmd.Flags().Int64Var(&f.limit, "limit", 0, "stop after `N` entries")
	cmd.Flags().BoolVar(&f.reverse, "reverse", false, "start at the last key")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !cmd.Flags().Changed("limit") {
			f.limit = math.MaxInt64
		}
		if f.limit < 0 {
			return usagef("--limit is %d; it cannot be negative", f.limit)
		}
		keys, err := f.keyRange(cmd.Flags().Changed("to"))
		if err != nil {
			return err
		}
		return remote.withKeyspace(cmd.Context(), args[0], readOnly, keyspace, func(store stores.Keyspace) error {
			return f.print(c, store.Scan(cmd.Context(), keys, f.reverse, f.limit))
		})
	}
	return cmd
}

func (f *scanFlags) keyRange(hasEnd bool) (db.Range, error) {
	prefix, err := f.spelling.decode("--prefix", f.prefix)
	if err != nil {
		return db.Range{}, err
	}
	var bounds entry.Span
	if bounds.Start, err = f.spelling.decode("--from", f.from); err != nil {
		return db.Range{}, err
	}
	if hasEnd {
		if bounds.End, err = f.spelling.decode("--to", f.to); err != nil {
			return db.Range{}, err
		}
		if bytes.Compare(bounds.Start, bounds.End) > 0 {
			return db.Range{}, usagef("--from %q is after --to %q; --from is the lower bound, also with --reverse", f.from, f.to)
		}
	}
	if bounds = bounds.Intersect(entry.Span(db.Prefix(prefix))); bounds.Empty() {
		return db.Range{End: []byte{}}, nil
	}
	return db.Range(bounds), nil
}

func (f *scanFlags) print(c *console, entries iter.Seq2[db.Entry, error]) error {
	var line []byte
	left := f.limit
	for e, err := range entries {
		if left--; err != nil || left < 0 {
			return err
		}
		line = append(f.spelling.appendEncoded(line[:0], e.Key), '\t')
		line = append(f.spelling.appendEncoded(line, e.Value), '\n')
		if _, err := c.out.Write(line); err != nil {
			return err
		}
	}
	return nil
}
