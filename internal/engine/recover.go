package db

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"syscall"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/lsm/wal"
	"github.com/colomdb/colom/memtable"
)

// recover brings an empty DB to the state that its directory holds. A writer
// turns what the logs hold into runs, so an old log is never appended to, and
// all that was recovered is durable before the first new write.
func (d *DB) recover() error {
	vs := d.versions
	if err := d.loadManifest(); err != nil {
		return err
	}
	found, err := vs.janitor.dir.Inventory(&vs.state)
	if err != nil {
		return err
	}
	if len(found.Strangers) > 0 {
		return found.Strangers[0].Err
	}
	vs.numbers.Store(found.NextNumber)
	if err := errors.Join(d.tuner.open(vs.state.Settings), d.openRuns()); err != nil {
		return err
	}
	if d.config.ReadOnly {
		return d.replayAndRecord(found.Logs)
	}
	// The last process may have died before its manifest or its logs had durable names. They
	// must have those before files are removed on the word of the one, or made from the others.
	if err := d.dir.Sync(); err != nil {
		return err
	}
	err = d.replayAndRecord(found.Logs)
	if errors.Is(err, syscall.ENOSPC) && !vs.inDoubt {
		// The unfinished runs of the last process may be what fills the disk.
		d.removeFiles(found.Leftovers)
		err = d.replayAndRecord(found.Logs)
	}
	if err != nil {
		return err
	}
	vs.janitor.dir.WriteAs(vs.tag)
	for _, log := range found.Logs {
		found.Leftovers = append(found.Leftovers, log.Name())
	}
	d.removeFiles(found.Leftovers)
	return nil
}

// loadManifest also settles who this writer is. A new store starts as an empty one of
// format 1, and takes the same upgrade.
func (d *DB) loadManifest() error {
	vs := d.versions
	state, err := manifest.Load(d.dir)
	if errors.Is(err, fs.ErrNotExist) && !d.config.ReadOnly {
		// This was checked before the lock was ours, when a checkpoint could still take the directory.
		var names []string
		if names, err = d.dir.List(); err == nil {
			err = checkUnused(d.dir, names)
		}
	}
	if err != nil {
		return err
	}
	vs.state, vs.tag, vs.upgradedAt = state, state.Tag, state.UpgradedAt
	if !d.config.ReadOnly {
		vs.tag = layout.NewTag(state.Tag.Store)
	}
	// Until its manifest is replaced, a store of format 1 gets no name that the first release
	// does not know. The upgrade is then that one rename, and a crash before it changes nothing.
	if state.Version() > 1 {
		vs.janitor.dir.WriteAs(vs.tag)
	}
	return nil
}

func (d *DB) replayAndRecord(logs []layout.File) error {
	vs := d.versions
	r := recovery{db: d, forest: vs.current.Load().forest}
	if err := r.replay(logs); err != nil {
		vs.janitor.discard(r.edit.Written())
		return err
	}
	if d.config.ReadOnly {
		return nil
	}
	return d.record(r.edit, len(logs) > 0)
}

func (d *DB) openRuns() error {
	vs := d.versions
	var (
		edit   tree.Edit
		forest tree.Forest
		err    error
	)
	for i := 0; i < len(vs.state.Files) && err == nil; i++ {
		listed := &vs.state.Files[i]
		var f *tree.File
		if f, err = vs.janitor.dir.OpenListed(listed); err == nil {
			edit.Added = append(edit.Added, tree.Addition{Place: tree.Place{Level: listed.Level, ID: listed.Run}, File: f})
		}
	}
	if err == nil {
		if forest, err = forest.Apply(edit); err != nil {
			err = fault.Corrupt(d.dir.Path(layout.Manifest), err)
		}
	}
	if err != nil {
		for _, a := range edit.Added {
			_ = a.File.Close() // it was only ever read
		}
		return err
	}
	vs.install(func(next *version) { next.forest, next.settings = forest, vs.state.Settings })
	return nil
}

// record makes the recovered state durable, in the newest format.
func (d *DB) record(edit tree.Edit, hadLogs bool) error {
	vs := d.versions
	plan, goal := d.tuner.stored.encode(), uint8(d.scheduler.goal)
	if vs.state.Version() == 1 {
		vs.upgradedAt = vs.numbers.Load()
	} else if !hadLogs && goal == vs.state.Goal && bytes.Equal(plan, vs.state.Plan) {
		return nil
	}
	return vs.publish(change{edit: edit, amend: func(state *manifest.State) {
		state.FirstLog, state.FlushedSeq, state.Goal, state.Plan = state.NextNumber, d.visible.Load(), goal, plan
	}})
}

func (d *DB) removeFiles(names []string) {
	janitor := d.versions.janitor
	for _, name := range names {
		janitor.remove(name)
	}
	janitor.sweep()
}

// recovery replays logs, one memtable at a time.
type recovery struct {
	db    *DB
	table *memtable.Table
	// edit adds the runs written so far, and forest is the store with them.
	edit   tree.Edit
	forest tree.Forest
}

func (r *recovery) replay(logs []layout.File) error {
	last, err := wal.Replay(r.db.dir, &r.db.versions.state, logs, r.apply)
	if err != nil {
		if r.table != nil {
			r.table.Close()
		}
		return err
	}
	r.db.visible.Store(last)
	return r.endTable()
}

func (r *recovery) apply(seq uint64, payload []byte, size batch.Size) (err error) {
	if r.table == nil || !r.table.Reserve(size) {
		if err := r.endTable(); err != nil {
			return err
		}
		if r.table, err = r.db.versions.janitor.tables.New(size, 0); err != nil {
			return err
		}
	}
	r.table.AddBatch(seq, payload)
	return nil
}

func (r *recovery) endTable() error {
	table := r.table
	if r.table = nil; table == nil {
		return nil
	}
	if r.db.config.ReadOnly {
		r.db.versions.addTable(&heldTable{Table: table})
		return nil
	}
	defer table.Close()
	edit, err := compaction.Flush(context.Background(), r.db.scheduler.env(), table, entry.MaxSeq, r.db.versions.nextNumber(), r.forest.Has)
	if err == nil {
		r.edit.Added = append(r.edit.Added, edit.Added...)
		r.forest, err = r.forest.Apply(edit)
	}
	return err
}
