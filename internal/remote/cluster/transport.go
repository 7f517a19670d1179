package cluster

import (
	"context"
	"io"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

const (
	pooledPipes = 3
	callTimeout = 30 * time.Second
)

// raftAddress has the ID in it, since Raft's transport would talk to whoever is at an address.
func raftAddress(id, address string) raft.ServerAddress {
	return raft.ServerAddress(id + "@" + address)
}

func splitAddress(at raft.ServerAddress) (id, address string) {
	id, address, _ = strings.Cut(string(at), "@")
	return id, address
}

// transport is Raft's own, but asks for a vote again if a pooled pipe turns out to be
// dead. Raft would wait for the next election. What arrives goes through an inbox.
type transport struct {
	*raft.NetworkTransport
	layer *streamLayer
	// calls leads from the inbox to Raft's main goroutine.
	calls chan raft.RPC
	// sendSnapshot passes a snapshot to send, or what the receiver is to get in its place.
	// It is set before Raft starts.
	sendSnapshot func(to raft.ServerAddress, request *raft.InstallSnapshotRequest, stored io.Reader, send func(io.Reader) error) error
}

func newTransport(layer *streamLayer, logger hclog.Logger) *transport {
	inner := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream:                  layer,
		Logger:                  logger,
		MaxPool:                 pooledPipes,
		Timeout:                 callTimeout,
		MsgpackUseNewTimeFormat: true,
	})
	return &transport{NetworkTransport: inner, layer: layer, calls: make(chan raft.RPC)}
}

func (t *transport) Consumer() <-chan raft.RPC { return t.calls }

// SetHeartbeatHandler declines Raft's handler; see inbox.heartbeat.
func (*transport) SetHeartbeatHandler(func(raft.RPC)) {}

// receive hands Raft the calls of other members until ctx ends. A heartbeat that arrives
// before the handler is set goes the way of any other call.
func (t *transport) receive(ctx context.Context, r progress) {
	in := newInbox(r, t.calls, t.layer.endServed)
	t.NetworkTransport.SetHeartbeatHandler(func(call raft.RPC) { in.heartbeat(ctx, call) })
	in.relay(ctx, t.NetworkTransport.Consumer())
}

func (t *transport) AppendEntriesPipeline(id raft.ServerID, at raft.ServerAddress) (raft.AppendPipeline, error) {
	inner, err := t.NetworkTransport.AppendEntriesPipeline(id, at)
	if err != nil {
		return nil, err
	}
	return newPipeline(inner), nil
}

func (t *transport) InstallSnapshot(id raft.ServerID, at raft.ServerAddress, request *raft.InstallSnapshotRequest, response *raft.InstallSnapshotResponse, stored io.Reader) error {
	send := func(archive io.Reader) error {
		return t.NetworkTransport.InstallSnapshot(id, at, request, response, archive)
	}
	if t.sendSnapshot == nil {
		return send(stored)
	}
	return t.sendSnapshot(at, request, stored, send)
}

// pastDeadPipes repeats a call that fails quickly. Each failure takes one pipe out of the pool,
// so the last try is on a new one. A call may so arrive twice: Raft gives the same vote again, and
// a second TimeoutNow costs at most another election.
func pastDeadPipes(call func() error) error {
	start := time.Now()
	err := call()
	for range pooledPipes {
		if err == nil || time.Since(start) >= heartbeatTimeout {
			break
		}
		err = call()
	}
	return err
}

func (t *transport) RequestVote(id raft.ServerID, at raft.ServerAddress, request *raft.RequestVoteRequest, response *raft.RequestVoteResponse) error {
	return pastDeadPipes(func() error { return t.NetworkTransport.RequestVote(id, at, request, response) })
}

func (t *transport) RequestPreVote(id raft.ServerID, at raft.ServerAddress, request *raft.RequestPreVoteRequest, response *raft.RequestPreVoteResponse) error {
	return pastDeadPipes(func() error { return t.NetworkTransport.RequestPreVote(id, at, request, response) })
}

func (t *transport) TimeoutNow(id raft.ServerID, at raft.ServerAddress, request *raft.TimeoutNowRequest, response *raft.TimeoutNowResponse) error {
	return pastDeadPipes(func() error { return t.NetworkTransport.TimeoutNow(id, at, request, response) })
}
