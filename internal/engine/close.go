package engine

import (
	"cmp"
	"errors"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// flushOnCloseBytes is the size of a memtable whose log would slow the next open.
const flushOnCloseBytes = 4 << 20

// Close makes all writes durable and releases the store.
func (s *Store) Close() error {
	wasClosed := s.closed.Swap(true)
	if wasClosed {
		return fault.ErrClosed
	}
	var err error
	if !s.config.ReadOnly {
		err = s.stopWriting()
	}
	s.versions.close()
	return errors.Join(err, s.dir.unlock())
}

func (s *Store) stopWriting() error {
	// The gate closes first. A writer may be waiting there with the committer's lock, and a
	// load with that of the keyspaces too, which the next steps need.
	s.gate.close()
	s.compactor.close()
	s.workers.refuseGuests()
	s.keyspaces.awaitChanges()

	// If the flush fails the log remains, and that matters only if the log is lost.
	logLost := s.committer.log.CheckNames() != nil
	lastFrozen := s.committer.freezeIf(func(u batch.Usage) bool { return logLost || u.SizeBytes >= flushOnCloseBytes })
	flushErr := s.flusher.awaitFlush(lastFrozen)
	s.workers.stop()
	plan, worthKeeping := s.tuner.close()
	if err := s.committer.log.Close(); err != nil {
		return cmp.Or(s.dir.owned.Check(), err)
	}
	if logLost && flushErr != nil {
		return flushErr
	}

	// The log is synced by now, so this manifest vouches for every write.
	closing := change{amend: func(state *manifest.State) { state.Plan = plan }}
	if s.versions.recordedSeq() != s.visible.Load() {
		return s.versions.publish(closing)
	}
	if worthKeeping {
		_ = s.versions.publish(closing) // it holds only the workload, which is a hint
	}
	return s.dir.owned.Check()
}
