package cluster

import (
	"cmp"
	"fmt"
	"time"

	"github.com/hashicorp/raft"
)

const (
	// tickEvery is how often the log's time moves on when there are no calls.
	tickEvery = time.Second
	// upkeepEvery is how often the other steps look for something to do.
	upkeepEvery = tickEvery / 4
)

// startUpkeep gives each step that recurs a worker of its own, so that none waits for another.
func (m *Member) startUpkeep() {
	m.repeat(tickEvery, m.tick)
	m.repeat(upkeepEvery, m.trimLog)
	m.repeat(upkeepEvery, m.watchDirs)
	m.repeat(upkeepEvery, m.askForComparison)
	m.repeat(upkeepEvery, m.abdicate)
}

// repeat starts a worker that takes a step once in each period, until the member stops.
func (m *Member) repeat(period time.Duration, step func()) {
	m.workers.Go(func() {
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
	})
}

// tick lets keys expire: the leader logs the time, and each member lets go of what is past.
func (m *Member) tick() {
	if m.raft.State() == raft.Leader {
		m.proposals.addBarrier()
	}
	m.state.releaseExpired()
}

// trimLog takes a snapshot after each LogBytes, and keeps the log since the one before.
// So a member that is being sent that one finds the rest in the log.
//
// Entries are applied while the snapshot is taken. The counts are therefore read before it
// and subtracted after it, which leaves those entries to count towards the next.
func (m *Member) trimLog() {
	sizeBytes := m.state.unsnapshotBytes.Load()
	entries := m.state.unsnapshotEntries.Load()
	if sizeBytes < m.config.LogBytes {
		return
	}
	settings := m.raft.ReloadableConfig()
	settings.TrailingLogs = uint64(entries)
	if err := m.raft.ReloadConfig(settings); err != nil {
		return
	}
	if err := m.raft.Snapshot().Error(); err != nil {
		return // Raft has logged it, and the next turn tries again
	}
	m.state.unsnapshotBytes.Add(-sizeBytes)
	m.state.unsnapshotEntries.Add(-entries)
}

// watchDirs stops a member whose paths have come to mean something else, even if it is idle.
func (m *Member) watchDirs() {
	err := cmp.Or(m.home.Check(), m.logHome.Check(), m.snapshots.dir.Check(), m.state.checkDir())
	if err != nil {
		m.fail(fmt.Errorf("colom: the member stops, since %w", err))
	}
}
