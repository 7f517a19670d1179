package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// compactor starts the merges that are due, and keeps track of those that run. Package
// compaction says which are due, and does the merging. There is no loop: whoever changes
// the trees, the plan or the time calls schedule.
type compactor struct {
	background

	// mu guards the rest, and the part of each task that says so. Each change of what the gate
	// knows is reported to it before mu is released.
	mu      sync.Mutex
	closing bool
	// tasks is the running merges, oldest first.
	tasks []*task
	// lastToPause is the task that has last offered to give way.
	lastToPause *task
	// queued counts the callers of Compact that wait for their turn.
	queued int
	// idle says that writes have stopped.
	idle bool
	// pressure is what the gate is told. It is at least tombstonePressure.
	pressure, tombstonePressure float64
	setback                     setback
	counts                      mergeCounts
}

// schedule starts the merges that are due.
func (c *compactor) schedule() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.scheduleLocked()
}

func (c *compactor) scheduleLocked() {
	invariants.AssertHeld(&c.mu)
	if !c.closing && c.versions.dir.lost() == nil {
		c.startDue()
	}
	c.gate.reportMerges(mergeBacklog{
		running:  len(c.tasks),
		whole:    c.mergingWhole(),
		pressure: c.pressure,
		failure:  c.setback.failure,
	})
}

// startDue is called with c.mu held. Close sets closing under that lock before it retires
// the last version and waits for the workers, so the pin succeeds and workers may be started.
func (c *compactor) startDue() {
	v, _ := c.versions.pin()
	defer v.release()
	env := c.newEnv()
	c.measure(env, v.version)
	for _, t := range c.tasks {
		c.sinkIfInTheWay(t, v.tree(t.Space))
	}
	for c.allowed() != noJobs && !c.setback.holdsAll() {
		job := c.pick(env, v.version)
		if job == nil {
			return
		}
		ctx, stop := context.WithCancelCause(c.workers.ctx)
		t := c.claim(job, stop)
		c.workers.start(func() {
			defer stop(nil)
			_ = c.runTask(ctx, t) // it keeps its own error
		})
	}
}

// measure sets the pressures. c.mu is held.
func (c *compactor) measure(env *chore.Env, v *version) {
	var tombstoneBytes int64
	c.pressure = 0
	for space := range v.forest {
		state := c.state(env, v, space)
		state.Claimed = nil // runs slow reads until their merge has ended
		tombstoneBytes += compaction.SettledTombstoneBytes(state)
		levelZero := slices.Clone(state.Tree.Level(0))
		state.Tree = slices.DeleteFunc(levelZero, func(r *tree.Run) bool { return isLargeLoad(r, env) })
		c.pressure = max(c.pressure, compaction.Pressure(state, 0))
	}
	// The share of range tombstones is a twelfth of the cache: a merge copies them twice over,
	// and writers must have stopped before that fills it.
	shareBytes := c.config.Cache.LimitBytes() / 3 / stopPressure
	c.tombstonePressure = float64(tombstoneBytes) / float64(shareBytes)
	c.pressure = max(c.pressure, c.tombstonePressure)
}

// isLargeLoad reports whether a run is of a bulk load that no memtable would have held. It is
// no sign of writers running ahead.
func isLargeLoad(r *tree.Run, env *chore.Env) bool {
	if r.Files[0].Stamp == 0 {
		return false
	}
	return tree.Tree{r}.RawBytes()+minWriteBytes*r.Entries > env.MemtableBytes
}

// pick returns the most urgent job of any keyspace, or nil. c.mu is held.
func (c *compactor) pick(env *chore.Env, v *version) *chore.Job {
	var best *chore.Job
	bestScore := -1.0
	for space := range v.forest {
		state := c.state(env, v, space)
		state.LevelZeroOnly = c.allowed() == levelZeroJobs
		job, score := compaction.Pick(state)
		if job != nil && score > bestScore {
			best, bestScore = job, score
		}
	}
	return best
}

// state returns what the next job of a keyspace is picked from. c.mu is held.
func (c *compactor) state(env *chore.Env, v *version, space entry.Space) *chore.State {
	state := &chore.State{
		Env:               env,
		Space:             space,
		Tree:              v.tree(space),
		Idle:              c.idle,
		LevelsOnly:        c.setback.holdsTidying(),
		TombstonePressure: c.tombstonePressure,
	}
	if levels := c.openLevelsLocked(space, len(env.Plan.Levels)); levels < len(env.Plan.Levels) {
		shorter := *env
		shorter.Plan.Levels = env.Plan.Levels[:levels]
		state.Env = &shorter
	}
	for _, t := range c.tasks {
		if t.Space == space {
			state.Claimed = append(state.Claimed, t.Claims...)
			state.MergingWhole = state.MergingWhole || t.Whole
		}
	}
	return state
}

// openLevels returns how many of the planned levels new runs of a keyspace may go to. While
// a merge lifts old data for a plan that had fewer, nothing may pass where that will land.
func (c *compactor) openLevels(space entry.Space, planned int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.openLevelsLocked(space, planned)
}

func (c *compactor) openLevelsLocked(space entry.Space, planned int) int {
	levels := planned
	for _, t := range c.tasks {
		if t.Space == space && t.lifts() {
			levels = min(levels, t.To.Level+1)
		}
	}
	return levels
}

// setIdle follows each tick, which may also have made a retry or an expiry due.
func (c *compactor) setIdle(idle bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle = idle
	c.scheduleLocked()
}

// forget ends the work on a keyspace that has been dropped.
func (c *compactor) forget(space entry.Space, cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.tasks {
		if t.Space == space {
			t.stop(cause)
		}
	}
	c.scheduleLocked()
}

// close lets no further merge start.
func (c *compactor) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closing = true
}

func (c *compactor) totals() mergeCounts {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts
}
