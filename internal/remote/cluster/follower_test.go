package cluster

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// memoryPipe is one end of a pipe that lasts as long as ctx.
type memoryPipe struct {
	ctx     context.Context
	in, out chan []byte
}

func (p memoryPipe) Send(data []byte) error {
	select {
	case p.out <- slices.Clone(data):
		return nil
	case <-p.ctx.Done():
		return io.ErrClosedPipe
	}
}

func (p memoryPipe) Receive() ([]byte, error) {
	select {
	case data := <-p.in:
		return data, nil
	case <-p.ctx.Done():
		return nil, io.EOF
	}
}

// dialer returns a Config.Dial whose pipes all lead to serve.
func dialer(serve func(context.Context, Pipe)) func(context.Context, string, string) (Pipe, error) {
	return func(ctx context.Context, _, _ string) (Pipe, error) {
		ctx, cancel := context.WithCancel(ctx)
		there, back := make(chan []byte, 16), make(chan []byte, 16)
		go func() {
			defer cancel()
			serve(ctx, memoryPipe{ctx, there, back})
		}()
		return memoryPipe{ctx, back, there}, nil
	}
}

// dialing returns a transport whose pipes all lead to serve.
func dialing(t *testing.T, serve func(context.Context, Pipe)) *transport {
	caller := newTransport(newStreamLayer("first@there", dialer(serve)), hclog.NewNullLogger())
	t.Cleanup(func() { testenv.Check(t, caller.Close()) })
	return caller
}

var fromLeader = raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, ID: []byte("first"), Addr: []byte("first@there")}

// follower is a real member, whose leader the test plays. It has no vote, so it never stands.
type follower struct {
	*Member
	t        *testing.T
	leader   *transport
	failures chan error
}

// startFollower returns one that has been sent a new cluster's snapshot, in term 1.
func startFollower(t *testing.T) *follower {
	config, failures := testConfig(t.TempDir())
	m, err := Open(config)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = m.Close() }) // a test may have closed a store
	f := &follower{m, t, dialing(t, func(ctx context.Context, pipe Pipe) { _ = m.Serve(ctx, m.id, pipe) }), failures}
	f.install(foundMachine(t).archive(1, 1))
	return f
}

func (f *follower) install(meta *raft.SnapshotMeta, data []byte) {
	f.t.Helper()
	var response raft.InstallSnapshotResponse
	testenv.Check(f.t, f.leader.InstallSnapshot("", "", &raft.InstallSnapshotRequest{
		RPCHeader: fromLeader, SnapshotVersion: meta.Version, Term: meta.Term, LastLogIndex: meta.Index, LastLogTerm: meta.Term,
		Configuration: raft.EncodeConfiguration(meta.Configuration), ConfigurationIndex: 1, Size: meta.Size,
	}, &response, bytes.NewReader(data)))
	if !response.Success {
		f.t.Fatal("the snapshot was refused")
	}
}

// appending returns a request of the leader of a term, for entries that follow one of previousTerm.
func appending(term, previousTerm, commit uint64, logs []*raft.Log) *raft.AppendEntriesRequest {
	return &raft.AppendEntriesRequest{
		RPCHeader: fromLeader, Term: term, PrevLogEntry: logs[0].Index - 1, PrevLogTerm: previousTerm, Entries: logs, LeaderCommitIndex: commit,
	}
}

func (f *follower) accepts(request *raft.AppendEntriesRequest) bool {
	f.t.Helper()
	var response raft.AppendEntriesResponse
	testenv.Check(f.t, f.leader.AppendEntries("", "", request, &response))
	return response.Success
}

func (f *follower) mustAccept(request *raft.AppendEntriesRequest) {
	f.t.Helper()
	if !f.accepts(request) {
		f.t.Fatalf("the entries after %d were refused", request.PrevLogEntry)
	}
}

// eventually asks until done, and gives up only on what must be a hang.
func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	tick := time.NewTicker(time.Millisecond)
	defer tick.Stop()
	for deadline := time.Now().Add(time.Minute); !done(); <-tick.C {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func (f *follower) contentsAt(index uint64) string {
	eventually(f.t, "the entries to be applied", func() bool { return f.Describe().Applied >= index })
	return contents(f.t, f.Store())
}

func TestTheEntriesAfterASnapshotMayBeSentTwice(t *testing.T) {
	f := startFollower(t)
	f.mustAccept(appending(1, 1, 2, notes(1, 2, 3)))
	f.mustAccept(appending(1, 1, 4, notes(1, 2, 4))) // as when the answer was lost
	wantText(t, "the contents", f.contentsAt(4), "1.2;1.3;1.4;")
}

func TestAFormerLeadersEntriesGiveWayAfterASnapshot(t *testing.T) {
	for _, last := range []uint64{2, 3, 4} { // before, at and past the snapshot's end
		f := startFollower(t)
		f.mustAccept(appending(1, 1, 1, notes(1, 2, last)))
		f.install(foundMachine(t, notes(2, 2, 3)...).archive(3, 2))
		f.mustAccept(appending(2, 2, 5, notes(2, 4, 5)))
		wantText(t, "the contents", f.contentsAt(5), "2.2;2.3;2.4;2.5;")
	}
}

func TestEntriesAreCommittedOnlyAsFarAsTheLeaderHasCheckedThem(t *testing.T) {
	f := startFollower(t)
	f.mustAccept(appending(1, 1, 2, notes(1, 2, 4)))
	f.mustAccept(appending(2, 1, 5, notes(1, 3, 3)))
	f.mustAccept(appending(2, 1, 5, notes(2, 4, 5)))
	wantText(t, "the contents", f.contentsAt(5), "1.2;1.3;2.4;2.5;")
}

func TestEntriesThatDoNotFitAreRefused(t *testing.T) {
	f := startFollower(t)
	f.mustAccept(appending(2, 1, 2, notes(2, 2, 3)))
	for name, request := range map[string]*raft.AppendEntriesRequest{
		"of an old term":            appending(1, 1, 2, notes(1, 2, 2)),
		"after a gap":               appending(2, 2, 5, notes(2, 5, 5)),
		"after one of another term": appending(3, 3, 4, notes(3, 4, 4)),
	} {
		if f.accepts(request) {
			t.Errorf("an entry %s was accepted", name)
		}
	}
}

func TestAPipelineEndsAtItsFirstRefusal(t *testing.T) {
	f := startFollower(t)
	p, err := f.leader.AppendEntriesPipeline("", "")
	testenv.Check(t, err)
	defer func() { testenv.Check(t, p.Close()) }()
	ended := make(chan error)
	go func() {
		var err error
		for err == nil {
			_, err = p.AppendEntries(appending(1, 1, 1, notes(1, 9, 9)), new(raft.AppendEntriesResponse))
		}
		ended <- err
	}()
	// Like Raft, the test reads no answer after this one.
	if receive(t, "the answer", p.Consumer()).Response().Success {
		t.Error("an entry after a gap was accepted")
	}
	if err := receive(t, "the sender to be stopped", ended); !errors.Is(err, raft.ErrPipelineShutdown) && !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("the sender was stopped by %v", err)
	}
}

func TestAVoteThatWasHalfWrittenIsNoVote(t *testing.T) {
	f := startFollower(t)
	f.mustAccept(appending(1, 1, 1, notes(1, 2, 2)))
	granted := func(term, lastIndex uint64) bool {
		var response raft.RequestVoteResponse
		testenv.Check(t, f.leader.RequestVote("", "", &raft.RequestVoteRequest{RPCHeader: fromLeader, Term: term, LastLogIndex: lastIndex, LastLogTerm: 1}, &response))
		return response.Granted
	}
	if !granted(2, 2) {
		t.Fatal("a candidate with the whole log got no vote")
	}
	f.mustAccept(appending(2, 1, 1, notes(2, 3, 3)))
	testenv.Check(t, f.log.SetUint64([]byte(voteTermName), 3)) // the first half of a vote for another
	if granted(3, 2) {
		t.Error("a candidate that lacks an entry got the vote")
	}
}

func TestAFollowerThatCannotWriteItsLogFails(t *testing.T) {
	f := startFollower(t)
	testenv.Check(t, f.log.store.Close())
	if f.accepts(appending(1, 1, 1, notes(1, 2, 2))) {
		t.Error("an entry that was not written was accepted")
	}
	wantError(t, receive(t, "the failure", f.failures), db.ErrClosed)
}

func TestAMemberThatCannotWriteItsTermFailsAndGivesNoVote(t *testing.T) {
	f := startFollower(t)
	testenv.Check(t, f.log.store.Close())
	var response raft.RequestVoteResponse
	request := &raft.RequestVoteRequest{RPCHeader: fromLeader, Term: 2, LastLogIndex: 9, LastLogTerm: 1, LeadershipTransfer: true}
	testenv.Check(t, f.leader.RequestVote("", "", request, &response))
	if response.Granted || f.Describe().Term != 1 {
		t.Errorf("the answer is %+v, and the term %d", response, f.Describe().Term)
	}
	wantError(t, receive(t, "the failure", f.failures), db.ErrClosed)
	wantError(t, f.CheckReadable(), ErrWithheld)
}

func TestAMemberThatCannotReadACommittedEntryFails(t *testing.T) {
	f := startFollower(t)
	f.mustAccept(appending(1, 1, 1, notes(1, 2, 3)))
	testenv.Check(t, f.log.store.Put(logKey(2, 0), nil))
	if f.accepts(appending(1, 1, 4, notes(1, 4, 4))) {
		t.Error("entries were accepted after one that is damaged")
	}
	wantError(t, receive(t, "the failure", f.failures), db.ErrCorrupt)
	wantText(t, "the contents", contents(t, f.Store()), "")
}

func TestAMemberWhoseLogIsDamagedDoesNotStart(t *testing.T) {
	for _, damage := range []func(*db.DB) error{
		func(log *db.DB) error { return log.Put(logKey(3, 0), nil) },
		func(log *db.DB) error { return log.Delete(logKey(3, 0)) },
	} {
		f := startFollower(t)
		f.mustAccept(appending(1, 1, 1, notes(1, 2, 4)))
		testenv.Check(t, errors.Join(damage(f.log.store), f.Close()))
		_, err := Open(f.config)
		wantError(t, err, db.ErrCorrupt)
	}
}
