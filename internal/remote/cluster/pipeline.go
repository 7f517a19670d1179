package cluster

import (
	"context"
	"time"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/base/invariants"
)

// pipeline is Raft's own, but closes after the first refusal. Raft reads no answer past that
// one, and may go on sending. It would then block for good, and so would its shutdown.
type pipeline struct {
	raft.AppendPipeline
	// answers has room for one, so that the last can be left there whether Raft reads it or not.
	answers chan raft.AppendFuture
	cancel  context.CancelFunc
}

func newPipeline(inner raft.AppendPipeline) *pipeline {
	ctx, cancel := context.WithCancel(context.Background())
	p := &pipeline{AppendPipeline: inner, answers: make(chan raft.AppendFuture, 1), cancel: cancel}
	go p.forward(ctx)
	return p
}

// forward passes the answers on, up to the first refusal. Closing the pipeline then makes
// Raft's next send fail, and it goes back to sending one request at a time.
func (p *pipeline) forward(ctx context.Context) {
	defer func() { _ = p.Close() }() // which never fails
	for {
		var answer raft.AppendFuture
		select {
		case answer = <-p.AppendPipeline.Consumer():
		case <-ctx.Done():
			p.dismissReader()
			return
		}
		accepted := answer.Response().Success
		select {
		case p.answers <- answer:
		case <-ctx.Done():
			p.dismissReader()
			return
		}
		if !accepted {
			return
		}
	}
}

// dismissReader ends Raft's goroutine that reads the answers. Raft has done that itself by the time
// it closes a pipeline, unless haltingLog has ended the sender. The reader would then hold up the shutdown for good.
//
// Only forward sends, so there is room after an answer that is still there has been taken out.
func (p *pipeline) dismissReader() {
	select {
	case <-p.answers:
	default:
	}
	if invariants.Enabled {
		invariants.Assert(len(p.answers) == 0, "a second goroutine sends a pipeline's answers")
	}
	p.answers <- lastAnswer{}
}

// lastAnswer is a refusal that tells of no term.
type lastAnswer struct{}

func (lastAnswer) Error() error                          { return raft.ErrPipelineShutdown }
func (lastAnswer) Start() time.Time                      { return time.Now() }
func (lastAnswer) Request() *raft.AppendEntriesRequest   { return new(raft.AppendEntriesRequest) }
func (lastAnswer) Response() *raft.AppendEntriesResponse { return new(raft.AppendEntriesResponse) }

func (p *pipeline) Consumer() <-chan raft.AppendFuture { return p.answers }

func (p *pipeline) Close() error {
	p.cancel()
	return p.AppendPipeline.Close()
}
