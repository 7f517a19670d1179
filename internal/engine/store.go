package engine

import (
	"errors"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/wal"
)

// Store is an open store. It joins the parts, each of which owns its state and its lock.
//
// Locks are taken down this list, never up. Those marked * are held during I/O.
//
//	tuner.mu             * the plan
//	keyspaces.changeMu   * creations, drops and changes of schema
//	committer.mu         * the active memtable and the end of the log
//	task.publishMu       * the sinking and the end of one merge
//	versions.publishMu   * the manifest
//	flusher.mu             the frozen memtables
//	compactor.mu           the running merges
//	snapshots.mu         * the open snapshots; its I/O is the log write of a commit with a deadline
//	versions.installMu     the current version
//	janitor.sweepMu      * the removal of files
//	janitor.freeMu       * the closing of memtables and files
//
// Under any of them may be taken one of these, under which no other is: gate.mu, workers.mu,
// keyspaces.mu, janitor.mu and history.mu. The log, the caches and the directory have locks of
// their own, which come after all of these, as they never call the engine.
type Store struct {
	config    *config
	dir       *directory
	versions  *versions
	snapshots *snapshots
	keyspaces *keyspaces
	tuner     *tuner
	committer *committer
	gate      *gate
	flusher   *flusher
	compactor *compactor
	workers   *workers
	history   *history
	main      Keyspace
	closed    atomic.Bool

	_ [64]byte // every write changes visible, and every read needs the fields above
	// visible is the last sequence number that readers may see.
	visible atomic.Uint64
	meter   meter
}

// Open opens the store in the directory at path, and recovers it.
func Open(path string, opts Options, host Host) (*Store, error) {
	c, err := newConfig(path, opts, host)
	if err != nil {
		return nil, err
	}
	dir, err := openDirectory(c)
	if err != nil {
		return nil, err
	}
	s := newStore(c, dir)
	if err := s.recover(); err != nil {
		s.versions.close()
		return nil, errors.Join(err, dir.unlock())
	}
	s.keyspaces.adopt(s.versions.state.Settings)
	s.addWritePath()
	if !c.ReadOnly {
		s.startWorkers()
	}
	return s, nil
}

// newStore returns an empty store, with the parts that recovery needs.
func newStore(c *config, dir *directory) *Store {
	s := &Store{config: c, dir: dir, history: new(history)}
	s.main.store = s
	s.versions = newVersions(c, dir)
	s.snapshots = newSnapshots(c)
	s.keyspaces = newKeyspaces(s)
	s.tuner = &tuner{store: s}
	return s
}

// addWritePath gives a recovered store its log, and the parts that write. The committer
// feeds the flusher, the flusher feeds the compactor, and both report to the gate, which
// the committer asks.
func (s *Store) addWritePath() {
	log := wal.New(s.dir, s.versions.tag, s.visible.Load())
	log.Owner = s.dir.owned
	s.versions.log = log
	s.tuner.lastSeq = s.visible.Load()

	s.workers = newWorkers()
	s.gate = newGate(s.config, s.dir, s.workers.ctx.Done())
	shared := background{
		config:   s.config,
		versions: s.versions,
		gate:     s.gate,
		workers:  s.workers,
		history:  s.history,
		newEnv:   s.newEnv,
	}
	s.compactor = &compactor{background: shared}
	s.flusher = &flusher{background: shared, compactor: s.compactor, wake: make(chan struct{}, 1)}
	s.committer = &committer{
		config:    s.config,
		versions:  s.versions,
		snapshots: s.snapshots,
		gate:      s.gate,
		flusher:   s.flusher,
		log:       log,
		visible:   &s.visible,
	}
	s.committer.renewChecks()
	s.flusher.freezeActive = s.committer.freeze
}

func (s *Store) startWorkers() {
	s.workers.start(s.flusher.loop)
	s.workers.start(s.syncLoop)
	s.workers.start(s.housekeep)
	s.compactor.schedule()
}

// background is what the flusher and the compactor both work with.
type background struct {
	config   *config
	versions *versions
	gate     *gate
	workers  *workers
	history  *history
	newEnv   func() *chore.Env
}

// newEnv returns what a flush or a merge that starts now must respect. The caller has its
// inputs already. So a snapshot is either in the list, or sees all of those inputs.
func (s *Store) newEnv() *chore.Env {
	chosen := s.tuner.chosen.Load()
	env := &chore.Env{
		Plan:          chosen.plan,
		ForSize:       chosen.goal == ForSize,
		MemtableBytes: s.config.MemtableSize,
		Dir:           s.versions.janitor.runs,
		NextNumber:    s.versions.nextNumber,
	}
	env.Snapshots, env.Horizon = s.snapshots.list()
	if v := s.versions.current.Load(); v != nil {
		env.Keyspaces = v.settings.Keyspaces
	}
	return env
}

// Default returns the keyspace that has no name.
func (s *Store) Default() *Keyspace { return &s.main }

func (s *Store) writable() error {
	switch {
	case s.closed.Load():
		return fault.ErrClosed
	case s.config.ReadOnly:
		return fault.ErrReadOnly
	}
	return nil
}
