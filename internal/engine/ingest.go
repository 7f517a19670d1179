package engine

import (
	"cmp"
	"fmt"
	"io/fs"

	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// load is the files of a bulk load. If creates, the keyspace is a draft, which becomes part
// of the store with them.
type load struct {
	keyspace *Keyspace
	creates  bool
	files    []*tree.File
}

// ingest makes a load part of the store, as one write. It takes over the files.
//
// The load must be newer than every memtable, so writers are stopped until none is left.
// Most of that flushing is done before they are stopped.
func (s *Store) ingest(l load) error {
	lastFrozen := s.committer.freeze()
	flushErr := s.flusher.awaitFlush(lastFrozen)
	s.tuner.mu.Lock() // the place of the run depends on the plan
	defer s.tuner.mu.Unlock()
	s.keyspaces.changeMu.Lock()
	defer s.keyspaces.changeMu.Unlock()
	s.committer.mu.Lock()
	defer s.committer.mu.Unlock()

	seq := s.visible.Load() + 1
	if err := s.prepareIngest(l, seq, flushErr); err != nil {
		s.versions.janitor.discard(l.files)
		return err
	}
	if err := s.versions.publish(s.loadChange(l, seq)); err != nil {
		return s.committer.failPublish(err) // the next write would take the same number
	}
	if l.creates {
		s.keyspaces.enter(l.keyspace)
	}
	s.compactor.schedule()
	return nil
}

// prepareIngest flushes the last memtables, and stamps the files with seq, unless the load must
// fail. flushErr is the result of the first flush. The locks of ingest are held.
func (s *Store) prepareIngest(l load, seq uint64, flushErr error) error {
	k := l.keyspace
	if l.creates {
		if rival := s.keyspaces.rival(k.name, k.isTable()); rival != nil {
			return fmt.Errorf("colom: the keyspace %q was created during the load: %w", rival.name, fs.ErrExist)
		}
	}
	if err := cmp.Or(flushErr, k.writable()); err != nil {
		return err
	}
	if err := s.committer.drain(); err != nil {
		return err
	}
	for _, f := range l.files {
		if err := f.SetStamp(seq); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) loadChange(l load, seq uint64) change {
	return change{
		edit:     s.placeLoad(l),
		newEpoch: true,
		amend: func(state *manifest.State) {
			state.FlushedSeq = seq
			if l.creates {
				l.keyspace.list(state)
			}
		},
		// A snapshot has the files and their number both, or neither.
		show: func(install func()) {
			s.snapshots.between(func() {
				install()
				s.visible.Store(seq)
			})
		},
	}
}

// placeLoad puts the run as deep as it can go while it stays above all that shares keys with
// it. No running merge lifts older data above it, so that holds whenever they end.
func (s *Store) placeLoad(l load) tree.Edit {
	if len(l.files) == 0 {
		return tree.Edit{}
	}
	space := l.keyspace.space
	planned := len(s.tuner.stored.Plan.Levels)
	place := tree.Place{Level: s.compactor.openLevels(space, planned) - 1}
	bounds := tree.Bounds(l.files)
	for _, r := range s.versions.current.Load().tree(space) {
		if len(r.Overlapping(bounds)) > 0 {
			place.Level = min(place.Level, r.Level)
		}
	}
	// This is drawn last, to be above the ID of every run that was just seen.
	place.ID = s.versions.nextNumber()
	var edit tree.Edit
	for _, f := range l.files {
		edit.Added = append(edit.Added, tree.Addition{Place: place, File: f})
	}
	return edit
}
