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
// the calls which hashicorp/raft v1.7.2 gets wrong. Its fields never change.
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

// pass mends a call, and waits for the main goroutine to take it.
func (in *inbox) pass(ctx context.Context, call raft.RPC) {
	switch request := call.Command.(type) {
	case *raft.AppendEntriesRequest:
		trimAppend(request, in.raft.AppliedIndex())
	case *raft.InstallSnapshotRequest:
		call.Reader = stallGuard{from: call.Reader, end: in.endPipes}
	}
	select {
	case in.calls <- call:
	case <-ctx.Done():
	}
}

// heartbeat answers a follower's own leader at once, since the main goroutine may be waiting
// for the disk. Raft's handler would also change the term and the role from here, under a main
// goroutine that may be logging as the leader, and would then log in the new leader's term.
//
// The term may move on between the look and the answer. That only lets a former leader believe a
// little longer that it leads: a heartbeat commits nothing, and no read relies on one.
func (in *inbox) heartbeat(ctx context.Context, call raft.RPC) {
	term := call.Command.(*raft.AppendEntriesRequest).Term
	if term != in.raft.CurrentTerm() || in.raft.State() != raft.Follower {
		in.pass(ctx, call)
		return
	}
	header := raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}
	call.Respond(&raft.AppendEntriesResponse{RPCHeader: header, Term: term, Success: true}, nil)
	// Raft must still see it, or it would stand for election. Its answer goes nowhere.
	answered := raft.RPC{Command: call.Command, RespChan: make(chan raft.RPCResponse, 1)}
	select {
	case in.heartbeats <- answered:
	default: // one is waiting already
	}
}

// trimAppend drops what the member has applied, which is committed and so agrees with any leader.
// Raft would look for it in the log, miss what only a snapshot holds, and be sent that snapshot for ever.
// More may be applied before Raft sees the request. Then less is dropped than could be, which is safe.
//
// It also commits no further than the request reaches. Raft would go to the end of the
// member's log, which may be a former leader's. The reach is taken before anything is dropped.
func trimAppend(request *raft.AppendEntriesRequest, applied uint64) {
	previous := request.PrevLogEntry
	count := uint64(len(request.Entries))
	request.LeaderCommitIndex = min(request.LeaderCommitIndex, previous+count)
	if previous > applied {
		return
	}
	dropped := min(applied-previous, count)
	request.Entries = request.Entries[dropped:]
	// What is left follows a committed entry. Without a previous entry, Raft checks only the request's term.
	request.PrevLogEntry = 0
	request.PrevLogTerm = 0
}

// stallGuard calls end if a read takes stallTimeout.
type stallGuard struct {
	from io.Reader
	end  func()
}

func (g stallGuard) Read(into []byte) (int, error) {
	timer := time.AfterFunc(stallTimeout, g.end)
	defer timer.Stop()
	return g.from.Read(into)
}
