package cluster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// The names in a member's directory.
const (
	logDir       = "raft"
	stateDir     = "state"
	snapshotsDir = "snapshots"
)

// A follower that hears nothing stands for election after one to three times this.
const heartbeatTimeout = 500 * time.Millisecond

// IsMember reports whether dir is a member's.
func IsMember(dir string) bool {
	info, err := os.Stat(filepath.Join(dir, logDir))
	return err == nil && info.IsDir()
}

// checkHome returns an error unless the directory is a member's, or may become one. It runs
// before the log is opened, since that makes any directory a member's.
func checkHome(config *Config) error {
	if IsMember(config.Dir) {
		return nil
	}
	if config.Found && config.Cluster != "" {
		return errNotFounder(config)
	}
	files, _ := os.ReadDir(config.Dir) // opening the log reports what is wrong
	for _, file := range files {
		name := file.Name()
		foundersStore := config.Found && name == stateDir
		if name != layout.LostAndFound && !foundersStore {
			return fmt.Errorf("colom: %s holds %q, and is no member's directory; a member starts in an empty one, and the first may have a store in %s",
				config.Dir, name, filepath.Join(config.Dir, stateDir))
		}
	}
	return nil
}

func errNotFounder(config *Config) error {
	return fmt.Errorf("colom: %s is meant to be a member of the cluster %s, and would start another; start it with --join", config.Dir, config.Cluster)
}

// start opens the member's parts. After an error, Close closes those that it has opened.
//
// The log comes first, since the lock of its store keeps a second process from the whole
// directory, and opening the snapshots and the state removes files. Raft comes last, since
// it takes for granted that the state holds what the newest snapshot does.
func (m *Member) start() error {
	if err := m.openHomeAndLog(); err != nil {
		return err
	}
	if err := m.openState(); err != nil {
		return err
	}
	self := Peer{ID: m.id, Address: m.config.Address}.server()
	if err := m.foundIfNew(self); err != nil {
		return err
	}
	logger := newRaftLogger(m.config.Logger)
	layer := newStreamLayer(self.Address, m.config.Dial)
	m.transport = newTransport(layer, logger)
	m.transport.sendSnapshot = m.sendSnapshot
	return m.startRaft(raftConfig(self.ID, logger))
}

func (m *Member) openHomeAndLog() error {
	err := vfs.MakeDir(vfs.OS{}, m.config.Dir)
	if err != nil {
		return err
	}
	m.home, err = vfs.HoldDir(m.config.Dir)
	if err != nil {
		return err
	}
	m.log, err = openLog(m.home.Path(logDir), m.config.Logger, m.fail)
	if err != nil {
		return err
	}
	m.logHome, err = vfs.HoldDir(m.home.Path(logDir))
	if err != nil {
		return err
	}
	m.id, err = m.log.memberID()
	if err != nil {
		return err
	}
	return m.loadAlarm()
}

func (m *Member) openState() error {
	snapshots, err := openSnapshots(m.home.Path(snapshotsDir))
	if err != nil {
		return err
	}
	m.snapshots = snapshots
	m.state = &state{config: &m.config, ctx: m.stopping, home: m.home, log: m.log, report: m.fail, marked: m.comparisons.offer}
	return m.state.open(snapshots)
}

// foundIfNew founds the cluster if the member is new and is to.
//
// A member has a snapshot before it has an entry or a cluster's ID in its log: the founder
// makes one, and the others are sent one, since no log has the first entry. So a log
// without a snapshot has lost it.
func (m *Member) foundIfNew(self raft.Server) error {
	last, lastErr := m.log.LastIndex()
	bound, boundErr := m.log.Get(clusterName)
	if err := errors.Join(lastErr, boundErr); err != nil {
		return err
	}
	switch {
	case m.snapshots.newest != nil:
		return nil
	case last > 0 || bound != nil:
		return fmt.Errorf("%w: %s has a log and no snapshot; empty it and join again", db.ErrCorrupt, m.config.Dir)
	case !m.config.Found:
		return nil
	case m.config.Cluster != "":
		return errNotFounder(&m.config)
	}
	return m.state.found(m.snapshots, self, newID())
}

func raftConfig(id raft.ServerID, logger hclog.Logger) *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID = id
	c.Logger = logger
	c.NoLegacyTelemetry = true
	c.HeartbeatTimeout = heartbeatTimeout
	c.ElectionTimeout = heartbeatTimeout
	c.LeaderLeaseTimeout = heartbeatTimeout
	c.NoSnapshotRestoreOnStart = true // the state is on the disk, and state.open has seen to it
	c.ShutdownOnRemove = false
	c.MaxAppendEntries = 32
	c.SnapshotThreshold = 1 << 62 // trimLog goes by bytes
	return c
}
