package engine

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/dev/testenv"
)

var errFirst, errSecond = errors.New("first fault"), errors.New("second fault")

// loneGate has room for two memtables, and no store around it.
func loneGate(t *testing.T) *gate {
	c, err := newConfig("unused", Options{}, Host{})
	testenv.Check(t, err)
	return newGate(c, new(directory), nil)
}

func TestAWriterHasRoomUnlessRunningWorkIsBehind(t *testing.T) {
	for name, c := range map[string]struct {
		backlog
		room bool
		err  error
	}{
		"nothing is behind":          {room: true},
		"one memtable is frozen":     {backlog: backlog{flushes: flushBacklog{frozen: 1}}, room: true},
		"all are frozen":             {backlog: backlog{flushes: flushBacklog{frozen: 2}}},
		"a flush has failed":         {backlog: backlog{flushes: flushBacklog{frozen: 1, failure: errFirst}}, err: errFirst},
		"writers are only slowed":    {backlog: backlog{merges: mergeBacklog{running: 1, pressure: 3.9}}, room: true},
		"merges are far behind":      {backlog: backlog{merges: mergeBacklog{running: 1, pressure: 4}}},
		"and none can help":          {backlog: backlog{merges: mergeBacklog{pressure: 4}}, room: true},
		"and the last has failed":    {backlog: backlog{merges: mergeBacklog{pressure: 4, failure: errFirst}}, err: errFirst},
		"and is being tried again":   {backlog: backlog{merges: mergeBacklog{running: 1, pressure: 4, failure: errFirst}}},
		"a failed one is not needed": {backlog: backlog{merges: mergeBacklog{pressure: 1, failure: errFirst}}, room: true},
	} {
		g := loneGate(t)
		g.reportFlushes(c.flushes)
		g.reportMerges(c.merges)
		if room, err := g.hasRoom(); room != c.room || !errors.Is(err, c.err) {
			t.Errorf("%s: got %v and %v, want %v and %v", name, room, err, c.room, c.err)
		}
	}
}

func TestAStalledWriterWakesOnRoomOrOnARefusal(t *testing.T) {
	for name, c := range map[string]struct {
		event func(*gate)
		want  error
	}{
		"a flush ends":     {func(g *gate) { g.reportFlushes(flushBacklog{frozen: 1}) }, nil},
		"a flush fails":    {func(g *gate) { g.reportFlushes(flushBacklog{frozen: 2, failure: errFirst}) }, errFirst},
		"the log fails":    {func(g *gate) { g.breakOff(errFirst) }, errFirst},
		"the store closes": {(*gate).close, fault.ErrClosed},
	} {
		g := loneGate(t)
		g.reportFlushes(flushBacklog{frozen: 2})
		result := make(chan error)
		go func() { result <- g.awaitRoom() }()
		for g.state().stalled == 0 {
			runtime.Gosched()
		}
		c.event(g)
		if err := <-result; !errors.Is(err, c.want) || g.state().stalled != 0 {
			t.Errorf("%s: got %v with %d stalled, want %v", name, err, g.state().stalled, c.want)
		}
	}
}

func TestABreakageDuringItsMendingKeepsWritesRefused(t *testing.T) {
	g := loneGate(t)
	g.breakOff(errFirst)
	count, _ := g.broken()
	g.breakOff(errSecond)
	if g.mend(count) || !errors.Is(g.refusal(), errFirst) {
		t.Fatalf("after a stale mend, the refusal is %v", g.refusal())
	}
	count, _ = g.broken()
	if !g.mend(count) || g.refusal() != nil {
		t.Fatalf("after a mend, the refusal is %v", g.refusal())
	}
}

func TestDelaysGrowWithThePressureAndNeedARunningMerge(t *testing.T) {
	delay := func(running int, pressure float64) float64 {
		return backlog{merges: mergeBacklog{running: running, pressure: pressure}}.delayForMerges(16 << 20).Seconds()
	}
	got := [...]float64{delay(1, 2), delay(1, 3), delay(1, 4), delay(1, 9), delay(0, 4)}
	if want := [...]float64{0, 0.25, 1, 1, 0}; got != want {
		t.Errorf("got %v seconds, want %v", got, want)
	}
}

// Each goroutine waits for its turn, so one lost beat stops them all.
func TestAPulseLosesNoBeat(t *testing.T) {
	const players, turns = 4, 20_000
	var (
		changed pulse
		turn    atomic.Int64
		playing sync.WaitGroup
	)
	for player := range int64(players) {
		playing.Go(func() {
			for mine := player; mine < turns; mine += players {
				changed.until(nil, func() bool { return turn.Load() == mine })
				turn.Add(1)
				changed.beat()
			}
		})
	}
	playing.Wait()
	stop := make(chan struct{})
	close(stop)
	if turn.Load() != turns || changed.until(stop, func() bool { return false }) {
		t.Errorf("%d turns were taken, or a wait that was stopped succeeded", turn.Load())
	}
}

// A load that went on here would be published under a memtable that is older.
func TestARefusalThatHasJustEndedIsNotTakenForAFinishedFlush(t *testing.T) {
	g := loneGate(t)
	failed := flushBacklog{frozen: 2, failure: errFirst}
	g.reportFlushes(failed)
	var (
		stop     atomic.Bool
		flushing sync.WaitGroup
	)
	defer flushing.Wait()
	defer stop.Store(true)
	flushing.Go(func() {
		for !stop.Load() {
			g.reportFlushes(flushBacklog{frozen: 1})
			g.reportFlushes(failed)
		}
	})
	for n := range testenv.Scale(20_000, 300_000, 5_000_000) {
		if err := g.awaitNoneFrozen(); !errors.Is(err, errFirst) {
			t.Fatalf("wait %d ended with %v, and a memtable frozen", n, err)
		}
	}
}

// Each wake is another attempt, and another error in the user's log.
func TestOnlyANewBreakageWakesTheFlusher(t *testing.T) {
	c := &committer{gate: loneGate(t), flusher: &flusher{wake: make(chan struct{}, 1)}}
	for n, want := range []int{1, 0, 0} {
		if err := c.failLog(errFirst); !errors.Is(err, errFirst) || len(c.flusher.wake) != want {
			t.Fatalf("failure %d gave %v and %d wakes, want %d", n, err, len(c.flusher.wake), want)
		}
		if want > 0 {
			<-c.flusher.wake
		}
	}
}
