package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// saboteur causes faults in a cluster, one at a time.
type saboteur struct {
	*trio
	history *history
	random  *rand.Rand
	// outages is the time from each kill of a leader to the next acknowledged write.
	outages []time.Duration
}

// faults has first those that a short run takes. Each leaves all members running.
var faults = []struct {
	name  string
	cause func(s *saboteur, leader int)
}{
	{"kill the leader", (*saboteur).killLeader},
	{"pause the leader", (*saboteur).pauseLeader},
	{"delay the replies to the leader, then cut it off", func(s *saboteur, leader int) {
		s.surround(leader, link{}, link{replyDelay: s.between(100, 400)})
		time.Sleep(s.between(400, 800))
		s.surround(leader, link{hang: true}, link{replyDelay: s.between(100, 400)})
		s.awaitSuccessor(leader)
	}},
	{"kill all", func(s *saboteur, _ int) {
		for _, member := range everyMember { // so that none outlives another
			s.signal(member, syscall.SIGSTOP)
		}
		for _, member := range s.random.Perm(clusterSize) {
			s.kill(member)
		}
		for _, member := range s.random.Perm(clusterSize) {
			s.start(member)
		}
	}},
	{"cut the leader off", func(s *saboteur, leader int) {
		cut := s.anyCut()
		s.surround(leader, cut, cut)
		s.awaitSuccessor(leader)
	}},
	{"kill a follower", func(s *saboteur, leader int) {
		member := s.follower(leader)
		s.kill(member)
		s.hold()
		s.start(member)
	}},
	{"cut a member off one way", func(s *saboteur, _ int) {
		var ways [2]link
		ways[s.random.IntN(2)] = s.anyCut()
		s.surround(s.random.IntN(clusterSize), ways[0], ways[1])
		s.hold()
	}},
	{"delay the replies to clients", func(s *saboteur, leader int) {
		s.set(leader, clients, link{replyDelay: s.between(300, 1200)})
		s.hold()
		for _, member := range everyMember { // which loses those that are on their way
			s.set(clients, member, link{reset: true})
		}
		time.Sleep(s.between(20, 100))
	}},
	{"pause or cut off a follower", func(s *saboteur, leader int) {
		member := s.follower(leader)
		if cut := s.anyCut(); s.random.IntN(2) == 0 {
			s.surround(member, cut, cut)
		} else {
			s.signal(member, syscall.SIGSTOP)
		}
		s.hold()
		s.signal(member, syscall.SIGCONT)
	}},
	{"cut the leader from one follower", func(s *saboteur, leader int) {
		member, cut := s.follower(leader), s.anyCut()
		s.set(leader, member, cut)
		s.set(member, leader, cut)
		s.hold()
	}},
	{"kill the leader", (*saboteur).killLeader},
	{"pause the leader", (*saboteur).pauseLeader},
}

func (s *saboteur) between(leastMillis, mostMillis int) time.Duration {
	return time.Duration(leastMillis+s.random.IntN(mostMillis-leastMillis)) * time.Millisecond
}

// hold lets a fault last, often long enough for an election or for the log to be trimmed.
func (s *saboteur) hold() { time.Sleep(s.between(800, 2000)) }

func (s *saboteur) follower(leader int) int { return othersThan(leader)[s.random.IntN(2)] }

func (s *saboteur) anyCut() link { return []link{{hang: true}, {reset: true}}[s.random.IntN(2)] }

// awaitSuccessor lets a fault last until the others have gone on for a while.
func (s *saboteur) awaitSuccessor(leader int) {
	store := s.connect(nil, othersThan(leader)...)
	s.write(store, callDeadline)
	testenv.Check(s.t, store.Close())
	time.Sleep(s.between(300, 900))
}

func (s *saboteur) killLeader(int) {
	store := s.connect(nil, everyMember...)
	s.write(store, patience)
	leader, _ := s.leader()
	start := time.Now()
	s.kill(leader)
	s.write(store, patience)
	s.outages = append(s.outages, time.Since(start).Round(time.Millisecond))
	testenv.Check(s.t, store.Close())
	time.Sleep(s.between(0, 600))
	s.start(leader)
}

// pauseLeader wakes a leader that has been deposed, while reads of a key that its successor
// has written are waiting for it. Half the time, no member can tell it so.
func (s *saboteur) pauseLeader(leader int) {
	const connections = 16 // each is one more chance to be served before the leader steps down
	key, stores := fmt.Sprint("paused/", s.random.Uint32()), []*client.DB{s.connect(nil, othersThan(leader)...)}
	for range connections {
		store := s.members[leader].connect(&client.Options{RetryFor: -1})
		_, err := store.Stats(s.ctx) // which connects
		testenv.Check(s.t, err)
		stores = append(stores, store)
	}
	s.signal(leader, syscall.SIGSTOP)
	if s.random.IntN(2) == 0 {
		s.surround(leader, link{hang: true}, link{hang: true})
	}
	s.awaitSuccessor(leader)
	s.history.insist(s.trio, stores[0], "put", key)
	ctx, cancel := context.WithTimeout(s.ctx, 2*callDeadline)
	defer cancel()
	var reading sync.WaitGroup
	for _, store := range stores[1:] {
		reading.Go(func() {
			if _, err := s.history.perform(ctx, store, operation{verb: "get", key: key}); err != nil {
				s.t.Errorf("a client of a paused leader was told: %v", err)
			}
		})
	}
	time.Sleep(s.between(20, 100))
	s.signal(leader, syscall.SIGCONT)
	reading.Wait()
	for _, store := range stores {
		testenv.Check(s.t, store.Close())
	}
}

// awaitProgress waits until the clients have got further with every kind of call.
func (w *workload) awaitProgress() {
	goals := make(map[string]int)
	for _, verb := range []string{"get", "put", "swap"} {
		goals[verb] = w.count(verb, done) + 2
	}
	eventually(w.c.t, "the clients are served", func() error {
		for verb, goal := range goals {
			if w.count(verb, done) < goal && !w.c.t.Failed() {
				return fmt.Errorf("no %s succeeds", verb)
			}
		}
		return nil
	})
}

func TestHistoriesUnderFaultsAreLinearizableAndLoseNothing(t *testing.T) {
	const installed = "Installed remote snapshot"
	seed := testenv.Seed(t)
	c := startTrio(t, t.TempDir(), "--raft-log-size", "64KiB")
	w, joins := startWorkload(c, seed), c.logged(installed)
	s := &saboteur{trio: c, history: w.history, random: rand.New(rand.NewPCG(seed, 0))}
	plan := s.random.Perm(testenv.Scale(4, 10, 100))
	w.awaitProgress()
	for i := 0; i < len(plan) && !t.Failed(); i++ {
		leader, _ := c.leader()
		fault := faults[plan[i]%len(faults)]
		t.Logf("%v: member %d leads: %s", time.Since(w.began).Round(time.Millisecond), leader, fault.name)
		fault.cause(s, leader)
		c.mend()
		c.settle()
		w.awaitProgress()
	}
	w.stop()

	store := c.connect(nil, everyMember...)
	for _, key := range w.keys() { // so that a lost last write shows
		w.insist(c, store, "get", key)
	}
	w.checkLedgers(store)
	start := time.Now()
	if verdict, calls := w.check(); verdict != porcupine.Ok {
		t.Errorf("porcupine's verdict is %s on:\n%s", verdict, calls)
	}
	t.Logf("calls on %d keys, checked in %v: %v", len(w.keys()), time.Since(start).Round(time.Millisecond), w.counts)
	t.Logf("after %d faults and %d installed snapshots, all members have the hash %s", len(plan), c.logged(installed)-joins, awaitOneHash(t, c.members[0].url))
	if slices.Sort(s.outages); len(s.outages) > 0 {
		t.Logf("from the kill of a leader to the next write: median %v, at most %v, of %v", s.outages[len(s.outages)/2], slices.Max(s.outages), s.outages)
	}
}

// The same calls pass the check or fail it, by whether reads may be stale.
func TestAHistoryWithStaleReadsIsRejected(t *testing.T) {
	c := startTrio(t, t.TempDir())
	leader, _ := c.leader()
	behind := othersThan(leader)[0]
	writer := c.connect(nil, othersThan(behind)...)
	for stale, want := range map[bool]porcupine.CheckResult{false: porcupine.Ok, true: porcupine.Illegal} {
		h, key := newHistory(), fmt.Sprint("stale=", stale)
		h.insist(c, writer, "put", key)
		c.settle()
		c.surround(behind, link{reset: true}, link{reset: true})
		h.insist(c, writer, "put", key)
		asked := []int{behind}
		if !stale { // which that member turns away
			asked = append(asked, othersThan(behind)...)
		}
		h.insist(c, c.connect(&client.Options{StaleReads: stale}, asked...), "get", key)
		c.mend()
		if verdict, calls := h.check(); verdict != want {
			t.Errorf("with %s, porcupine's verdict is %s, want %s\n%s", key, verdict, want, calls)
		}
	}
}
