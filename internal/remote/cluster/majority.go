package cluster

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// catchUpTimeout is how long a member that answers is given to apply what the leader has.
	catchUpTimeout = 3 * time.Second
	catchUpPoll    = 50 * time.Millisecond
)

func majorityOf(voters int) int { return voters/2 + 1 }

// checkMajority returns an error unless the voters that a member leaves have a majority at work. Raft counts by a new
// set of members as soon as it is logged, so a change to a set without one could never be undone.
//
// A member counts once it has applied what the leader had when the call began. The caller has
// just passed a barrier, so that shows that the member takes new entries.
func (m *Member) checkMajority(ctx context.Context, leaving string, voters []Peer) error {
	goal := m.state.applied.Load()
	// Those that have not answered when the majority is there are cancelled. The channel has room for all, so none is left waiting.
	asking, cancel := context.WithCancel(ctx)
	defer cancel()
	faults := make(chan string, len(voters))
	for _, peer := range voters {
		go func() { faults <- m.faultOf(asking, peer, goal) }()
	}
	var found []string
	working := 0
	for range voters {
		fault := <-faults
		if fault != "" {
			found = append(found, fault)
			continue
		}
		working++
		if working == majorityOf(len(voters)) {
			return nil
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return NoMajority(leaving, len(voters), found)
}

// NoMajority is the refusal to remove a member, for the faults of some of the voters that would be left.
func NoMajority(leaving string, voters int, faults []string) error {
	sorted := slices.Sorted(slices.Values(faults))
	return fmt.Errorf("%w: without %s it would have no majority, since that takes %d of its %d voters, and %s; "+
		"mend or remove those first, or go ahead with --force",
		ErrMembership, leaving, majorityOf(voters), voters, strings.Join(sorted, ", and "))
}

// faultOf returns why a peer does not count towards a majority, or "".
func (m *Member) faultOf(ctx context.Context, peer Peer, goal uint64) string {
	giveUp := time.Now().Add(catchUpTimeout)
	behind := peer.Address + " is behind the leader"
	for {
		r := m.ask(ctx, peer)
		switch {
		case r.err != nil:
			return peer.Address + " does not answer as a member"
		case r.Alarm.Differs:
			return peer.Address + " has data that differs"
		case r.Applied >= goal:
			return ""
		case time.Now().After(giveUp):
			return behind
		}
		if err := pause(ctx, catchUpPoll); err != nil {
			return behind
		}
	}
}

// pause waits for a period, unless ctx ends first.
func pause(ctx context.Context, period time.Duration) error {
	select {
	case <-time.After(period):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
