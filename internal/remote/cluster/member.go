// Package cluster keeps a store the same on several machines, with hashicorp/raft.
//
// Commands are opaque here. Every member executes them in the order of the log, each
// together with a record of its position, so that none is executed twice. A member's
// directory holds:
//
//	raft/       a store with the log, the term, the vote, and the IDs of the member and its cluster
//	state/      the replicated store, which a snapshot may replace
//	snapshots/  checkpoints of that store
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
)

const (
	logDir, stateDir, snapshotsDir = "raft", "state", "snapshots"
	// A follower that hears nothing stands for election after one to three times this.
	heartbeatTimeout = 500 * time.Millisecond
	// tickEvery is how often the log's time moves on when there are no calls.
	tickEvery       = time.Second
	defaultLogBytes = 256 << 20
)

// Config describes a member.
type Config struct {
	Dir string
	// Address is the HOST:PORT at which others reach the member.
	Address string
	// Found starts a new cluster with what the state store holds, unless the member has one.
	Found bool
	// Cluster, if not empty, is the ID of the only cluster that the member may belong to.
	Cluster string
	// Store configures the state store. Its Now is the clock that the member leads by.
	Store db.Options
	// Keyspace is the name of the keyspace for the member's own records.
	Keyspace string
	// LogBytes is how much is logged between two snapshots.
	LogBytes int64
	// CompareEvery is the least time between two comparisons of the members' data.
	CompareEvery time.Duration
	// Execute carries out a command. A refusal must follow from the command and the store's
	// contents alone. Any other error stops the member.
	Execute   func(step *Step, command []byte) error
	IsRefusal func(error) bool
	// Dial opens a pipe to the member with an ID at an address, which lasts as long as ctx.
	Dial func(ctx context.Context, address, id string) (Pipe, error)
	// Describe asks whoever is at an address, and gives up after a few seconds.
	Describe func(ctx context.Context, address string) (Description, error)
	Logger   *slog.Logger
	// Fail is told why the member can go on no more. It must not wait, and must see that Stop is called.
	Fail func(error)
}

// Member is a running member.
type Member struct {
	config Config
	id     string
	// home is the member's directory, and logHome that of its log.
	home, logHome *vfs.HeldDir
	log           *logStore
	snapshots     *snapshotStore
	state         *state
	transport     *transport
	raft          *raft.Raft
	proposals     proposals
	comparisons   comparisons
	alarm         atomic.Pointer[Alarm]
	// failure is the first cause that Fail was told.
	failure atomic.Pointer[error]

	stopping context.Context
	stop     context.CancelFunc
	stopOnce sync.Once
	workers  sync.WaitGroup
}

// IsMember reports whether dir is a member's.
func IsMember(dir string) bool {
	info, err := os.Stat(filepath.Join(dir, logDir))
	return err == nil && info.IsDir()
}

// Open starts a member.
func Open(config Config) (_ *Member, err error) {
	if config.Store.Now == nil {
		config.Store.Now = time.Now
	}
	config.LogBytes = cmp.Or(config.LogBytes, defaultLogBytes)
	config.CompareEvery = cmp.Or(config.CompareEvery, defaultCompareEvery)
	if err := checkDir(&config); err != nil {
		return nil, err
	}
	m := &Member{config: config}
	m.stopping, m.stop = context.WithCancel(context.Background())
	m.proposals.wake = make(chan struct{}, 1)
	m.comparisons.waiting = make(chan markedView, 1)
	m.comparisons.last.Store(new(Comparison))
	m.comparisons.rest(config.CompareEvery)
	if err := m.open(); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	m.workers.Go(func() { m.transport.receive(m.stopping, m.raft) })
	m.workers.Go(m.propose)
	m.workers.Go(m.compare)
	m.workers.Go(func() { m.every(tickEvery, m.tick) })
	for _, step := range []func(){m.trimLog, m.watchDirs, m.askForComparison, m.abdicate} {
		m.workers.Go(func() { m.every(tickEvery/4, step) })
	}
	return m, nil
}

func checkDir(config *Config) error {
	if IsMember(config.Dir) {
		return nil
	}
	if config.Found && config.Cluster != "" { // before the directory is made a member's
		return errNotFounder(config)
	}
	files, _ := os.ReadDir(config.Dir) // opening the log reports what is wrong
	for _, file := range files {
		if name := file.Name(); name != "lost+found" && (name != stateDir || !config.Found) {
			return fmt.Errorf("colom: %s holds %q, and is no member's directory; a member starts in an empty one, and the first may have a store in %s",
				config.Dir, name, filepath.Join(config.Dir, stateDir))
		}
	}
	return nil
}

func errNotFounder(config *Config) error {
	return fmt.Errorf("colom: %s is meant to be a member of the cluster %s, and would start another; start it with --join", config.Dir, config.Cluster)
}

func (m *Member) openStores() (err error) {
	if err := vfs.MakeDir(vfs.OS{}, m.config.Dir); err != nil {
		return err
	}
	if m.home, err = vfs.HoldDir(m.config.Dir); err != nil {
		return err
	}
	if m.log, err = openLog(m.home.Path(logDir), m.config.Logger, m.fail); err != nil {
		return err
	}
	if m.logHome, err = vfs.HoldDir(m.home.Path(logDir)); err != nil {
		return err
	}
	if m.id, err = m.log.memberID(); err != nil {
		return err
	}
	if err := m.loadAlarm(); err != nil {
		return err
	}
	if m.snapshots, err = openSnapshots(m.home.Path(snapshotsDir)); err != nil {
		return err
	}
	m.state = &state{config: &m.config, ctx: m.stopping, home: m.home, log: m.log, report: m.fail, marked: m.comparisons.offer}
	return m.state.open(m.snapshots)
}

// begin founds the cluster if the member is new and is to.
func (m *Member) begin(self raft.Server) error {
	last, lastErr := m.log.LastIndex()
	bound, boundErr := m.log.Get(clusterName)
	switch err := errors.Join(lastErr, boundErr); {
	case err != nil || m.snapshots.newest != nil:
		return err
	case last > 0 || bound != nil:
		return fmt.Errorf("%w: %s has a log and no snapshot; empty it and join again", db.ErrCorrupt, m.config.Dir)
	case !m.config.Found:
		return nil
	case m.config.Cluster != "":
		return errNotFounder(&m.config)
	}
	return m.state.found(m.snapshots, self, newID())
}

func (m *Member) open() error {
	if err := m.openStores(); err != nil {
		return err
	}
	self := raft.Server{ID: raft.ServerID(m.id), Address: raftAddress(m.id, m.config.Address)}
	if err := m.begin(self); err != nil {
		return err
	}
	logger := newRaftLogger(m.config.Logger)
	m.transport = newTransport(newStreamLayer(self.Address, m.config.Dial), logger)
	m.transport.sendSnapshot = m.sendSnapshot
	c := raft.DefaultConfig()
	c.LocalID, c.Logger, c.NoLegacyTelemetry = self.ID, logger, true
	c.HeartbeatTimeout, c.ElectionTimeout, c.LeaderLeaseTimeout = heartbeatTimeout, heartbeatTimeout, heartbeatTimeout
	c.NoSnapshotRestoreOnStart, c.ShutdownOnRemove, c.MaxAppendEntries = true, false, 32
	c.SnapshotThreshold = 1 << 62 // trimLog goes by bytes
	return m.startRaft(c)
}

func (m *Member) fail(err error) {
	if m.stopping.Err() == nil && m.failure.CompareAndSwap(nil, &err) {
		m.config.Fail(err)
	}
}

// watchDirs stops a member whose paths have come to mean something else, even if it is idle.
func (m *Member) watchDirs() {
	if err := cmp.Or(m.home.Check(), m.logHome.Check(), m.snapshots.dir.Check(), m.state.checkDir()); err != nil {
		m.fail(fmt.Errorf("colom: the member stops, since %w", err))
	}
}

func (m *Member) every(period time.Duration, step func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-m.stopping.Done():
			return
		case <-ticker.C:
			step()
		}
	}
}

func (m *Member) tick() {
	if m.raft.State() == raft.Leader {
		m.proposals.addBarrier()
	}
	m.state.releaseExpired()
}

// trimLog takes a snapshot after each LogBytes, and keeps the log since the one before.
// So a member that is being sent that one finds the rest in the log.
func (m *Member) trimLog() {
	sizeBytes, entries := m.state.unsnapshotBytes.Load(), m.state.unsnapshotEntries.Load()
	if sizeBytes < m.config.LogBytes {
		return
	}
	settings := m.raft.ReloadableConfig()
	settings.TrailingLogs = uint64(entries)
	if errors.Join(m.raft.ReloadConfig(settings), m.raft.Snapshot().Error()) == nil { // Raft logs a failure
		m.state.unsnapshotBytes.Add(-sizeBytes)
		m.state.unsnapshotEntries.Add(-entries)
	}
}

// Store returns the state as the member has it. A snapshot may close it.
func (m *Member) Store() *db.DB { return m.state.current.Load().store }

// Stop leaves the work of the cluster, and ends all pipes. The store can still be read.
func (m *Member) Stop() { m.stopOnce.Do(m.halt) }

func (m *Member) halt() {
	m.stop()
	if m.transport != nil {
		_ = m.transport.Close() // first, or Raft would wait for members that do not answer
	}
	if m.raft != nil {
		_ = m.raft.Shutdown().Error() // which is always nil
	}
	m.workers.Wait()
	m.comparisons.discard()
}

// Close stops the member and closes its stores.
func (m *Member) Close() (err error) {
	m.Stop()
	if m.state != nil && m.state.current.Load() != nil {
		err = m.state.current.Load().close()
	}
	if m.log != nil {
		err = errors.Join(err, m.log.store.Close())
	}
	held := []*vfs.HeldDir{m.home, m.logHome}
	if m.snapshots != nil {
		held = append(held, m.snapshots.dir)
	}
	for _, dir := range held {
		if dir != nil {
			_ = dir.Close() // nothing was written through it
		}
	}
	return err
}
