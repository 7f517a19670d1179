package engine

import (
	"context"
	"slices"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/visibility"
)

// Checkpoint makes dir a store of its own, in this store's format, that holds the writes up
// to some moment of the call.
func (s *Store) Checkpoint(dir string) error {
	if s.versions.tag == (layout.Tag{}) {
		return s.CheckpointAs(dir, 1)
	}
	return s.CheckpointAs(dir, manifest.Version)
}

// CheckpointAs is Checkpoint in a format version, for a release that reads no newer one.
func (s *Store) CheckpointAs(dir string, format int) error {
	if format < 1 || format > manifest.Version {
		return fault.Unknown("store format version", uint64(format))
	}
	v, seq, err := s.pinWhole()
	if err != nil {
		return err
	}
	defer v.release()
	state := manifest.State{FlushedSeq: seq, Settings: v.settings}
	if format > 1 {
		state.Tag = layout.NewTag(s.versions.tag.Store)
		state.UpgradedAt = s.versions.upgradedAt
	}
	return runfile.BuildStore(s.config.FS, dir, &state, func(out *runfile.Dir) error {
		files, err := s.copyInto(out, v.version, seq)
		state.Files = files
		state.NextNumber = s.versions.numbers.Load() // after the new runs have drawn theirs
		return err
	})
}

// pinWhole is pin outside the step in which a load becomes visible. No keyspace was then
// created or loaded that only one of the version and the sequence number knows of.
func (s *Store) pinWhole() (v pin, seq uint64, err error) {
	s.snapshots.between(func() { v, seq, err = s.pin(s.Default(), nil) })
	return v, seq, err
}

// copyInto gives another directory all that v holds up to seq, and returns the files there.
func (s *Store) copyInto(out *runfile.Dir, v *version, seq uint64) ([]manifest.File, error) {
	adopted := make(map[uint64]manifest.File)
	for _, listed := range listFiles(v.forest) {
		renamed, err := out.Adopt(s.versions.janitor.runs, listed)
		if err != nil {
			return nil, err
		}
		adopted[listed.Number] = renamed
	}
	forest, err := s.flushInto(out, v, seq)
	if err != nil {
		return nil, err
	}
	files := listFiles(forest)
	for i, listed := range files {
		if renamed, ok := adopted[listed.Number]; ok {
			files[i] = renamed
		}
	}
	return files, nil
}

// flushInto writes the memtables of v, up to seq, as runs of another directory. It returns
// v's forest with those runs, which are closed. They draw their numbers from the store, so
// that the manifest of one checkpoint can tell the runs of a later one.
func (s *Store) flushInto(out *runfile.Dir, v *version, seq uint64) (tree.Forest, error) {
	env := s.newEnv()
	env.Dir = out
	env.Keyspaces = v.settings.Keyspaces
	// The checkpoint has no snapshots, and may be read by another clock.
	env.Snapshots = nil
	env.Horizon = visibility.BeforeExpiry
	forest := v.forest
	for _, t := range slices.Backward(v.memtables) {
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
