package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// startLeader starts the only member of a cluster.
func startLeader(t *testing.T, dir string) (*Member, chan error) {
	config, failures := testConfig(dir)
	config.Found = true
	m, err := Open(config)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = m.Close() }) // the test may have
	eventually(t, "the member to lead", func() bool { return m.Barrier(t.Context()) == nil })
	return m, failures
}

func TestProposalsGetTheirOwnResultsAndOutliveARestart(t *testing.T) {
	t.Parallel()
	const leases, takers = 8, 4
	dir := t.TempDir()
	m, _ := startLeader(t, dir)
	var results [leases][takers]error
	var proposing sync.WaitGroup
	for i := range leases * takers {
		proposing.Go(func() { results[i/takers][i%takers] = m.Propose(t.Context(), fmt.Append(nil, "lease ", i/takers)) })
	}
	proposing.Wait()
	for lease, errs := range results {
		if got := errors.Join(errs[:]...); fmt.Sprint(got) != "refused\nrefused\nrefused" {
			t.Errorf("the takers of lease %d got %v", lease, errs)
		}
	}
	testenv.Check(t, m.raft.Snapshot().Error())
	testenv.Check(t, m.Propose(t.Context(), []byte("note last")))
	want := contents(t, m.Store())
	if strings.Count(want, ";") != leases+1 {
		t.Errorf("the journal is %q", want)
	}
	testenv.Check(t, m.Close())
	m, _ = startLeader(t, dir)
	wantText(t, "after a restart", contents(t, m.Store()), want)
}

func TestALeaderWhoseCommandFailsConfirmsNoMoreWritesOrReads(t *testing.T) {
	t.Parallel()
	m, failures := startLeader(t, t.TempDir())
	wantError(t, m.Propose(t.Context(), []byte("break")), ErrInDoubt)
	wantError(t, receive(t, "the failure", failures), errBroken)
	wantError(t, m.Propose(t.Context(), []byte("note a")), ErrInDoubt)
	if _, ok := errors.AsType[*NotLeaderError](m.Barrier(t.Context())); !ok {
		t.Error("a read of a state that lacks a command was not turned away")
	}
	wantText(t, "the contents", contents(t, m.Store()), "")
}

// unanswered is a future that Raft has dropped.
type unanswered <-chan struct{}

func (u unanswered) Error() error {
	<-u
	return nil
}

func TestAChangeOfTheMembersEndsWhenTheMemberStops(t *testing.T) {
	f := startFollower(t)
	ended := make(chan error)
	go func() { ended <- f.awaitChange(unanswered(t.Context().Done())) }()
	f.Stop()
	wantError(t, receive(t, "the change to end", ended), raft.ErrRaftShutdown)
}

func TestALeaderThatCannotReadWhatItSendsFailsAndStops(t *testing.T) {
	t.Parallel()
	config, _ := testConfig(t.TempDir())
	config.Address = "there"
	other, err := Open(config)
	testenv.Check(t, err)
	defer func() { testenv.Check(t, other.Close()) }()

	config, failures := testConfig(t.TempDir())
	config.Found = true
	config.Dial = dialer(func(ctx context.Context, pipe Pipe) { _ = other.Serve(ctx, other.id, pipe) })
	config.Describe = func(context.Context, string) (Description, error) { return other.Describe(), nil }
	leader, err := Open(config)
	testenv.Check(t, err)
	// It gets no vote, so the leader stays one on a slow machine.
	eventually(t, "the other to be added", func() bool {
		return leader.raft.AddNonvoter(raft.ServerID(other.id), raftAddress(other.id, "there"), 0, 0).Error() == nil
	})
	for range 3 { // after which Raft sends through a pipeline
		testenv.Check(t, leader.Barrier(t.Context()))
		goal := leader.Describe().Applied
		eventually(t, "the other to apply it", func() bool { return other.Describe().Applied >= goal })
	}

	testenv.Check(t, leader.log.store.Close())
	wantError(t, receive(t, "the failure", failures), db.ErrClosed)
	closed := make(chan error, 1)
	go func() { closed <- leader.Close() }()
	wantError(t, receive(t, "the leader to stop", closed), db.ErrClosed)
}
