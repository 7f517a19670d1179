package engine

import (
	"cmp"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/invariants"
)

// gate says whether a write may go on: now, later or not at all. The flusher and the
// compactor report to it how far they are behind. It calls neither.
type gate struct {
	config *config
	dir    *directory
	// stopped is closed when the background work is to stop.
	stopped <-chan struct{}
	// changed beats after each report and each change of the refusal, and when a merge gives way.
	changed pulse
	// refused is why writes are refused at present, or nil. It changes under mu, and every
	// write reads it without.
	refused atomic.Pointer[error]

	// mu guards the rest.
	mu      sync.Mutex
	closing bool
	// breakage is why the log or the manifest takes no more writes. breakages counts how
	// often that was reported.
	breakage  error
	breakages int
	backlog   backlog
	// stalled counts the writers that wait for room.
	stalled   int
	stallTime time.Duration
}

// backlog is how far the background work is behind.
type backlog struct {
	flushes flushBacklog
	merges  mergeBacklog
}

type flushBacklog struct {
	// frozen counts the memtables that wait for their runs.
	frozen int
	// unfinished says that there are such, or that the log of a flushed one is still there.
	unfinished bool
	// failure is why the last flush failed, or nil.
	failure error
}

type mergeBacklog struct {
	running int
	// whole says that one of those merges a whole tree.
	whole bool
	// pressure is how full level 0 is where it is fullest, or the memory of range tombstones
	// if that is worse. At 1 a merge is due.
	pressure float64
	// failure is why the last merge failed, or nil.
	failure error
}

// busy reports whether a flush or a merge is under way.
func (b backlog) busy() bool { return b.flushes.unfinished || b.merges.running > 0 }

func newGate(c *config, dir *directory, stopped <-chan struct{}) *gate {
	return &gate{config: c, dir: dir, stopped: stopped}
}

// refusal returns why writes are refused at present, or nil.
func (g *gate) refusal() error {
	if err := g.refused.Load(); err != nil {
		return *err
	}
	return nil
}

// alter makes a change under the lock, and tells the writers and all who wait.
func (g *gate) alter(change func()) {
	g.mu.Lock()
	change()
	g.setRefusal()
	g.mu.Unlock()
	g.changed.beat()
}

// setRefusal is called with g.mu held.
func (g *gate) setRefusal() {
	invariants.AssertHeld(&g.mu)
	refusal := cmp.Or(g.dir.lost(), g.breakage, g.backlog.flushes.failure)
	if g.closing {
		refusal = fault.ErrClosed
	}
	if refusal == nil {
		g.refused.Store(nil)
		return
	}
	g.refused.Store(&refusal)
}

func (g *gate) reportFlushes(b flushBacklog) { g.alter(func() { g.backlog.flushes = b }) }

func (g *gate) reportMerges(b mergeBacklog) { g.alter(func() { g.backlog.merges = b }) }

// noteLostDirectory refuses all writes from now on, as the directory has found itself gone.
func (g *gate) noteLostDirectory() { g.alter(func() {}) }

// close ends every present and future wait of a writer with ErrClosed.
func (g *gate) close() { g.alter(func() { g.closing = true }) }

// breakOff refuses writes with err until mend, unless an earlier such error stands.
func (g *gate) breakOff(err error) (isNew bool) {
	g.alter(func() {
		g.breakages++
		isNew = g.breakage == nil
		if isNew {
			g.breakage = err
		}
	})
	return isNew
}

// broken returns the error of breakOff, if it stands, and a count for mend.
func (g *gate) broken() (count int, breakage error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.breakages, g.breakage
}

// mend undoes breakOff, unless that was called again since broken gave count.
func (g *gate) mend(count int) (mended bool) {
	g.alter(func() {
		mended = g.breakages == count
		if mended {
			g.breakage = nil
		}
	})
	return mended
}

// gateState is what the gate knows at one moment.
type gateState struct {
	backlog
	stalled   int
	stallTime time.Duration
	// failure is why writes are refused or merges are held up, or nil.
	failure error
}

func (g *gate) state() gateState {
	g.mu.Lock()
	defer g.mu.Unlock()
	return gateState{
		backlog:   g.backlog,
		stalled:   g.stalled,
		stallTime: g.stallTime,
		failure:   cmp.Or(g.breakage, g.backlog.flushes.failure, g.backlog.merges.failure),
	}
}

// awaitRoom waits until a new memtable may be started. It only ever waits for work that is
// running, and returns the cause if that work fails.
func (g *gate) awaitRoom() error {
	room, err := g.hasRoom()
	if room || err != nil {
		return err
	}
	g.countStalled(1, 0)
	since := time.Now()
	g.changed.until(nil, func() bool {
		now := time.Now()
		g.countStalled(0, now.Sub(since))
		since = now
		room, err = g.hasRoom()
		return room || err != nil
	})
	g.countStalled(-1, 0)
	return err
}

func (g *gate) countStalled(writers int, waited time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.stalled += writers
	g.stallTime += waited
}

func (g *gate) hasRoom() (bool, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.refusal(); err != nil {
		return false, err
	}
	merges := g.backlog.merges
	tooFarBehind := merges.pressure >= stopPressure
	switch {
	case tooFarBehind && merges.running > 0:
		return false, nil
	case tooFarBehind && merges.failure != nil:
		return false, fmt.Errorf("colom: writes are refused until compaction works again: %w", merges.failure)
	}
	return g.backlog.flushes.frozen < g.config.maxMemtables(), nil
}

// awaitNoneFrozen waits until every frozen memtable has been replaced by runs. It may be
// called with the committer's lock, which the flusher needs only to mend a breakage, since
// it gives up as soon as writes are refused.
//
// The refusal that ends the wait is the one that is returned. A second look might find it
// lifted, with a memtable still frozen.
func (g *gate) awaitNoneFrozen() error {
	var refusal error
	g.changed.until(nil, func() bool {
		refusal = g.refusal()
		return refusal != nil || g.state().flushes.frozen == 0
	})
	return refusal
}
