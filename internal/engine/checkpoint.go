package db

import (
	"context"
	"math"
	"slices"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Checkpoint makes dir, which must be absent or empty, a store of its own that
// holds exactly the writes made before some moment of the call. Writes go on
// meanwhile. The checkpoint is durable when the call returns. One that a crash
// interrupts is not there, or is refused as unfinished.
//
// Runs are hard links where the file system allows, and copies otherwise. A link
// takes no space, but shares the fate of the original's disk blocks. Checkpoint
// writes nothing to the store itself, so it also works on one that is read-only
// or whose disk is full. A read-only store of format 1 gives a checkpoint of format 1.
func (d *DB) Checkpoint(dir string) error {
	if d.versions.tag == (layout.Tag{}) {
		return d.checkpointAs(dir, 1)
	}
	return d.checkpointAs(dir, manifest.Version)
}

func (d *DB) checkpointAs(dir string, format int) error {
	if format < 1 || format > manifest.Version {
		return fault.Unknown("store format version", uint64(format))
	}
	v, seq, err := d.pinWhole()
	if err != nil {
		return err
	}
	defer v.release()
	vs := d.versions
	state := manifest.State{FlushedSeq: seq, Settings: v.settings}
	if format > 1 {
		state.Tag, state.UpgradedAt = layout.NewTag(vs.tag.Store), vs.upgradedAt
	}
	return runfile.BuildStore(d.config.fs, dir, &state, func(out *runfile.Dir) error {
		adopted := make(map[uint64]manifest.File)
		for _, listed := range listFiles(v.forest) {
			if adopted[listed.Number], err = out.Adopt(vs.janitor.dir, listed); err != nil {
				return err
			}
		}
		forest, err := d.flushInto(out, v.version, seq)
		if err != nil {
			return err
		}
		state.NextNumber, state.Files = vs.numbers.Load(), listFiles(forest)
		for i, listed := range state.Files {
			if renamed, ok := adopted[listed.Number]; ok {
				state.Files[i] = renamed
			}
		}
		return nil
	})
}

// flushInto writes the memtables of v, up to seq, as runs of another directory. It
// returns v's forest with those runs, which are closed. They draw their numbers from the
// store, so that the manifest of one checkpoint can tell the runs of a later one.
func (d *DB) flushInto(out *runfile.Dir, v *version, seq uint64) (tree.Forest, error) {
	s := d.scheduler
	s.mu.Lock()
	env := s.env()
	s.mu.Unlock()
	env.Dir, env.Snapshots, env.Horizon = out, nil, math.MinInt64
	env.Keyspaces = v.settings.Keyspaces
	forest := v.forest
	for _, t := range slices.Backward(v.tables) {
		edit, err := compaction.Flush(context.Background(), env, t.Table, seq, env.NextNumber(), forest.Has)
		if err != nil {
			return nil, err
		}
		forest, err = forest.Apply(edit)
		runfile.ListAndClose(edit)
		if err != nil {
			return nil, err
		}
	}
	return forest, nil
}

// pinWhole returns a version, and a sequence number at which it was the current one.
// No keyspace was then created or loaded that only one of the two knows of.
func (d *DB) pinWhole() (v pin, seq uint64, err error) {
	for {
		var whole bool
		d.snapshots.between(func() {
			v, seq, err = d.pin(&d.main, nil)
			whole = v.version == d.versions.current.Load()
		})
		if err != nil || whole {
			return v, seq, err
		}
		v.release()
	}
}
