package engine

import (
	"bytes"
	"errors"
	"io/fs"
	"syscall"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// recover brings an empty Store to the state that its directory holds. No other goroutine
// has the store yet, so it may touch the parts without their locks.
func (s *Store) recover() error {
	vs := s.versions
	if err := s.loadManifest(); err != nil {
		return err
	}
	found, err := vs.janitor.runs.Inventory(&vs.state)
	if err != nil {
		return err
	}
	if len(found.Strangers) > 0 {
		return found.Strangers[0].Err
	}
	vs.numbers.Store(found.NextNumber)
	planErr := s.tuner.open(vs.state.Settings)
	runsErr := s.openRuns()
	if err := errors.Join(planErr, runsErr); err != nil {
		return err
	}
	if s.config.ReadOnly {
		_, err := s.replay(found.Logs)
		return err
	}
	return s.recoverAsWriter(found.Logs, found.Leftovers)
}

// recoverAsWriter turns what the logs hold into runs. So an old log is never appended to,
// and all that was recovered is durable before the first new write.
func (s *Store) recoverAsWriter(logs []layout.File, leftovers []string) error {
	// The last process may have died before its manifest or its logs had durable names. They
	// must have those before files are removed on the word of the one, or made from the others.
	if err := s.dir.Sync(); err != nil {
		return err
	}
	err := s.replayAndRecord(logs)
	if errors.Is(err, syscall.ENOSPC) && !s.versions.doubtful() {
		// The unfinished runs of the last process may be what fills the disk.
		s.removeFiles(leftovers)
		err = s.replayAndRecord(logs)
	}
	if err != nil {
		return err
	}
	s.versions.janitor.runs.WriteAs(s.versions.tag)
	for _, log := range logs {
		leftovers = append(leftovers, log.Name())
	}
	s.removeFiles(leftovers)
	return nil
}

// loadManifest also settles who this writer is. A new store starts as an empty one of
// format 1, and takes the same upgrade.
func (s *Store) loadManifest() error {
	vs := s.versions
	state, err := manifest.Load(s.dir)
	if errors.Is(err, fs.ErrNotExist) && !s.config.ReadOnly {
		err = s.checkStillUnused()
	}
	if err != nil {
		return err
	}
	vs.state = state
	vs.upgradedAt = state.UpgradedAt
	vs.tag = state.Tag
	if !s.config.ReadOnly {
		vs.tag = layout.NewTag(state.Tag.Store)
	}
	// Until its manifest is replaced, a store of format 1 gets no name that the first release
	// does not know. The upgrade is then that one rename, and a crash before it changes nothing.
	if state.Version() > 1 {
		vs.janitor.runs.WriteAs(vs.tag)
	}
	return nil
}

// checkStillUnused repeats a check from before the lock was ours, when a checkpoint could
// still take the directory.
func (s *Store) checkStillUnused() error {
	names, err := s.dir.List()
	if err != nil {
		return err
	}
	return checkUnused(s.dir, names)
}

// openRuns makes the files of the manifest the current version.
func (s *Store) openRuns() error {
	vs := s.versions
	var edit tree.Edit
	for i := range vs.state.Files {
		listed := &vs.state.Files[i]
		f, err := vs.janitor.runs.OpenListed(listed)
		if err != nil {
			closeAdded(edit)
			return err
		}
		place := tree.Place{Level: listed.Level, ID: listed.Run}
		edit.Added = append(edit.Added, tree.Addition{Place: place, File: f})
	}
	forest, err := tree.Forest(nil).Apply(edit)
	if err != nil {
		closeAdded(edit)
		return fault.Corrupt(s.dir.Path(layout.Manifest), err)
	}
	vs.install(func(next *version) {
		next.forest = forest
		next.settings = vs.state.Settings
	})
	return nil
}

func closeAdded(edit tree.Edit) {
	for _, a := range edit.Added {
		_ = a.File.Close() // it was only ever read
	}
}

// replayAndRecord makes the recovered state durable, in the newest format. If there is
// nothing new to say, it writes nothing.
func (s *Store) replayAndRecord(logs []layout.File) error {
	edit, err := s.replay(logs)
	if err != nil {
		return err
	}
	vs := s.versions
	plan := s.tuner.stored.encode()
	goal := uint8(s.tuner.goal)
	switch {
	case vs.state.Version() == 1:
		vs.upgradedAt = vs.numbers.Load()
	case len(logs) == 0 && goal == vs.state.Goal && bytes.Equal(plan, vs.state.Plan):
		return nil
	}
	return vs.publish(change{edit: edit, amend: func(state *manifest.State) {
		state.FirstLog = state.NextNumber
		state.FlushedSeq = s.visible.Load()
		state.Goal = goal
		state.Plan = plan
	}})
}

func (s *Store) removeFiles(names []string) {
	janitor := s.versions.janitor
	for _, name := range names {
		janitor.remove(name)
	}
	janitor.sweep()
}
