package cluster

import (
	"context"
	"io"
	"time"

	"github.com/hashicorp/raft"
)

// stallTimeout is how long a snapshot may bring no bytes. Raft cannot vote while it waits for them.
const stallTimeout = 10 * time.Second

// progress is what the inbox needs to know of Raft.
type progress interface {
	State() raft.RaftState
	CurrentTerm() uint64
	AppliedIndex() uint64
}

// inbox stands between the transport and Raft's main goroutine, and keeps from that
// the calls which hashicorp/raft v1.7.2 gets wrong.
type inbox struct {
	raft  progress
	calls chan<- raft.RPC
	// heartbeats holds one that has been answered, and that Raft has yet to see.
	heartbeats chan raft.RPC
	// endPipes ends all pipes that calls arrive on.
	endPipes func()
}

func newInbox(r progress, calls chan<- raft.RPC, endPipes func()) *inbox {
	return &inbox{raft: r, calls: calls, heartbeats: make(chan raft.RPC, 1), endPipes: endPipes}
}

func (in *inbox) relay(ctx context.Context, arrivals <-chan raft.RPC) {
	for {
		select {
		case call := <-arrivals:
			in.pass(ctx, call)
		case call := <-in.heartbeats:
			in.pass(ctx, call)
		case <-ctx.Done():
			return
		}
	}
}

func (in *inbox) pass(ctx context.Context, call raft.RPC) {
	switch request := call.Command.(type) {
	case *raft.AppendEntriesRequest:
		trimAppend(request, in.raft.AppliedIndex())
	case *raft.InstallSnapshotRequest:
		call.Reader = stallGuard{call.Reader, in.endPipes}
	}
	select {
	case in.calls <- call:
	case <-ctx.Done():
	}
}

// heartbeat answers a follower's own leader at once, since the main goroutine may be waiting
// for the disk. Raft's handler would also change the term and the role from here, under a main
// goroutine that may be logging as the leader, and would then log in the new leader's term.
func (in *inbox) heartbeat(ctx context.Context, call raft.RPC) {
	term := call.Command.(*raft.AppendEntriesRequest).Term
	if term != in.raft.CurrentTerm() || in.raft.State() != raft.Follower {
		in.pass(ctx, call)
		return
	}
	call.Respond(&raft.AppendEntriesResponse{RPCHeader: raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}, Term: term, Success: true}, nil)
	select {
	case in.heartbeats <- raft.RPC{Command: call.Command, RespChan: make(chan raft.RPCResponse, 1)}:
	default:
	}
}

// trimAppend drops what the member has applied, which is committed and so agrees with any leader.
// Raft would look for it in the log, miss what only a snapshot holds, and be sent that snapshot for ever.
//
// It also commits no further than the request reaches. Raft would go to the end of the
// member's log, which may be a former leader's.
func trimAppend(request *raft.AppendEntriesRequest, applied uint64) {
	previous, count := request.PrevLogEntry, uint64(len(request.Entries))
	request.LeaderCommitIndex = min(request.LeaderCommitIndex, previous+count)
	if previous <= applied {
		request.Entries = request.Entries[min(applied-previous, count):]
		request.PrevLogEntry, request.PrevLogTerm = 0, 0 // for which Raft checks nothing
	}
}

// stallGuard calls end if a read takes stallTimeout.
type stallGuard struct {
	from io.Reader
	end  func()
}

func (g stallGuard) Read(into []byte) (int, error) {
	defer time.AfterFunc(stallTimeout, g.end).Stop()
	return g.from.Read(into)
}
