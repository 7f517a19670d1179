package cluster

import (
	"context"
	"io"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// idleRaft takes only the calls that a test reads for it.
type idleRaft struct {
	state raft.RaftState
	term  uint64
}

func (r idleRaft) State() raft.RaftState { return r.state }
func (r idleRaft) CurrentTerm() uint64   { return r.term }
func (idleRaft) AppliedIndex() uint64    { return 0 }

// connected returns two transports, of which the second receives for r. It must run in a bubble.
func connected(t *testing.T, r progress) (caller, callee *transport) {
	callee = dialing(t, nil)
	callee.SetHeartbeatHandler(func(raft.RPC) { t.Error("Raft's handler was called beside its main goroutine") })
	go callee.receive(t.Context(), r)
	synctest.Wait()
	return dialing(t, callee.layer.serve), callee
}

func TestOnlyAHeartbeatThatChangesNothingIsAnsweredAheadOfRaft(t *testing.T) {
	for r, wantAhead := range map[idleRaft]bool{
		{raft.Follower, 2}: true, {raft.Follower, 1}: false, {raft.Follower, 3}: false, {raft.Leader, 1}: false, {raft.Candidate, 2}: false,
	} {
		synctest.Test(t, func(t *testing.T) {
			caller, callee := connected(t, r)
			accepted := make(chan bool, 1)
			go func() {
				var response raft.AppendEntriesResponse
				err := caller.AppendEntries("", "", &raft.AppendEntriesRequest{RPCHeader: fromLeader, Term: 2}, &response)
				accepted <- err == nil && response.Success
			}()
			synctest.Wait()
			if ahead := len(accepted) == 1; ahead != wantAhead {
				t.Errorf("%v: answered ahead of Raft: %t", r, ahead)
			}
			call := receive(t, "Raft to see the heartbeat", callee.Consumer())
			call.Respond(&raft.AppendEntriesResponse{}, nil)
			if got := <-accepted; got != wantAhead {
				t.Errorf("%v: accepted though Raft refused: %t", r, got)
			}
		})
	}
}

func TestASnapshotWhoseSenderHangsIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		caller, callee := connected(t, idleRaft{})
		const sentBytes = 4 * pipeChunkBytes
		source, w := io.Pipe()
		defer func() { testenv.Check(t, w.Close()) }()
		go func() { _, _ = w.Write(make([]byte, sentBytes)) }()
		go func() {
			request := &raft.InstallSnapshotRequest{RPCHeader: fromLeader, Size: 100 * sentBytes}
			_ = caller.InstallSnapshot("", "", request, new(raft.InstallSnapshotResponse), source)
		}()
		call, start := <-callee.Consumer(), time.Now()
		n, _ := io.Copy(io.Discard, call.Reader) // Raft goes by the count
		if took := time.Since(start); n == 0 || n > sentBytes || took != stallTimeout {
			t.Errorf("the snapshot ended after %d bytes and %v", n, took)
		}
	})
}

func TestAReadPastItsDeadlineEndsThePipe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		conn := &pipeConn{pipe: memoryPipe{ctx: ctx}, end: cancel}
		testenv.Check(t, conn.SetDeadline(time.Now().Add(time.Second)))
		_, err := conn.Read(make([]byte, 1))
		wantError(t, err, os.ErrDeadlineExceeded)
		wantError(t, ctx.Err(), context.Canceled)
	})
}
