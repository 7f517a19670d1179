package compaction

import (
	"context"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
	"github.com/colomdb/colom/memtable"
)

// Flush writes a memtable, up to the sequence number through, as run id at level 0
// of each keyspace in it that still exists. hasOlder says whether anything lies under a keyspace's
// new run. On an error it leaves no file behind.
func Flush(ctx context.Context, env *chore.Env, table *memtable.Table, through, id uint64, hasOlder func(entry.Space) bool) (tree.Edit, error) {
	var edit tree.Edit
	to := tree.Place{ID: id}
	// A snapshot at or after through sees the same of the memtable as through does.
	earlier, _ := slices.BinarySearch(env.Snapshots, through)
	views := append(env.Snapshots[:earlier:earlier], through)
	for _, space := range table.Spaces() {
		if !env.Keyspaces.Has(space) {
			continue
		}
		tombstones := table.Tombstones(space).AppendAll(nil)
		tombstones = slices.DeleteFunc(tombstones, func(t entry.Tombstone) bool { return t.Seq > through })
		out := newOutput(env, space, 0)
		out.fileBytes = 2 * chore.MaxFileBytes // one file serves reads best
		var sources merge.Iter
		sources.Add(merge.Source{Cursor: table.NewCursor(space, views...), FirstBlock: merge.MaxBlock})
		err := sources.SeekForward(nil)
		if err == nil {
			keep := newRetention(env, tombstones, !hasOlder(space))
			err = out.write(ctx, &sources, keep)
		}
		sources.Close()
		if err != nil {
			env.Dir.Discard(edit.Written())
			return tree.Edit{}, err
		}
		edit.Added = out.additions(edit.Added, to)
	}
	return edit, nil
}

// Write writes all that a keyspace holds as one run. On an error it leaves no file behind.
func Write(ctx context.Context, env *chore.Env, space entry.Space, to tree.Place, source chore.Source, tombstones []entry.Tombstone) (tree.Edit, error) {
	out := newOutput(env, space, to.Level)
	if err := out.write(ctx, source, newRetention(env, tombstones, true)); err != nil {
		return tree.Edit{}, err
	}
	return tree.Edit{Added: out.additions(nil, to)}, nil
}

// Load writes entries of distinct keys as VEST files that are fit for the last
// level, and may come to lie on any older data. On an error it leaves no file behind.
func Load(ctx context.Context, env *chore.Env, space entry.Space, source chore.Source) ([]*tree.File, error) {
	out := newOutput(env, space, env.LastLevel())
	if out.spec.Format == run.SSTable { // which cannot be stamped
		out.spec.Format = run.VEST
	}
	if err := out.write(ctx, source, newRetention(env, nil, false)); err != nil {
		return nil, err
	}
	return out.files, nil
}
