package engine

import (
	"context"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/lsm/wal"
	"github.com/colomdb/colom/memtable"
)

// replay reads the logs, and makes their last write the visible one. A read-only store keeps
// them in memtables. Any other writes them to runs, one memtable at a time, and gets the edit
// that adds those.
func (s *Store) replay(logs []layout.File) (tree.Edit, error) {
	r := replayer{store: s, forest: s.versions.current.Load().forest}
	if err := r.readAll(logs); err != nil {
		s.versions.janitor.discard(r.edit.Written())
		return tree.Edit{}, err
	}
	return r.edit, nil
}

type replayer struct {
	store *Store
	table *memtable.Table
	// edit adds the runs written so far, and forest is the store with them.
	edit   tree.Edit
	forest tree.Forest
}

func (r *replayer) readAll(logs []layout.File) error {
	last, err := wal.Replay(r.store.dir, &r.store.versions.state, logs, r.apply)
	if err != nil {
		if r.table != nil {
			r.table.Close()
		}
		return err
	}
	r.store.visible.Store(last)
	return r.endMemtable()
}

func (r *replayer) apply(seq uint64, payload []byte, size batch.Size) error {
	if err := r.reserve(size); err != nil {
		return err
	}
	r.table.AddBatch(seq, payload)
	return nil
}

// reserve leaves r.table with room for a batch.
func (r *replayer) reserve(size batch.Size) error {
	if r.table != nil {
		reserved := r.table.Reserve(size)
		if reserved {
			return nil
		}
	}
	if err := r.endMemtable(); err != nil {
		return err
	}
	var err error
	r.table, err = r.store.versions.janitor.memtables.New(size, 0)
	return err
}

func (r *replayer) endMemtable() error {
	s, table := r.store, r.table
	if table == nil {
		return nil
	}
	r.table = nil
	if s.config.ReadOnly {
		s.versions.addMemtable(&heldMemtable{Table: table})
		return nil
	}
	defer table.Close()
	edit, err := compaction.Flush(context.Background(), s.newEnv(), table, entry.MaxSeq, s.versions.nextNumber(), r.forest.Has)
	if err != nil {
		return err
	}
	r.edit.Added = append(r.edit.Added, edit.Added...)
	r.forest, err = r.forest.Apply(edit)
	return err
}
