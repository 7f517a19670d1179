package cluster

import (
	"context"
	"sync"
)

// entryBytes is the size at which an entry takes no more commands.
const entryBytes = 1 << 20

// proposal is a command, or the barrier that reads share.
type proposal struct {
	// ctx is that of the call that waits for a command. A barrier has none.
	ctx     context.Context
	command []byte
	// done is closed after err has been set.
	done chan struct{}
	err  error
}

// finish is called at most once, and only for a proposal that has been taken.
func (p *proposal) finish(err error) {
	p.err = err
	close(p.done)
}

// proposals is what waits for an entry. Each waiter is a call, and the server bounds those.
type proposals struct {
	// wake holds a signal if something may be waiting. Whoever adds a proposal, or leaves one
	// behind, signals afterwards. The taker removes the signal before it takes, so it misses none.
	wake chan struct{}

	// mu guards commands, which are in the order of their arrival, and barrier, which may be nil.
	mu       sync.Mutex
	commands []*proposal
	barrier  *proposal
}

func newProposals() *proposals { return &proposals{wake: make(chan struct{}, 1)} }

func (ps *proposals) signal() {
	select {
	case ps.wake <- struct{}{}:
	default:
	}
}

func (ps *proposals) addCommand(ctx context.Context, command []byte) *proposal {
	p := &proposal{ctx: ctx, command: command, done: make(chan struct{})}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.commands = append(ps.commands, p)
	ps.signal()
	return p
}

// addBarrier returns a barrier that has not been taken yet. So its entry is proposed after this call began.
func (ps *proposals) addBarrier() *proposal {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.barrier == nil {
		ps.barrier = &proposal{done: make(chan struct{})}
		ps.signal()
	}
	return ps.barrier
}

// take removes what goes into one entry. It leaves out the commands that nobody waits for any more.
func (ps *proposals) take() (commands []*proposal, barrier *proposal) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	sizeBytes := 0
	for len(ps.commands) > 0 {
		p := ps.commands[0]
		sizeBytes += len(p.command)
		if sizeBytes > entryBytes && len(commands) > 0 {
			ps.signal()
			break
		}
		if p.ctx.Err() == nil {
			commands = append(commands, p)
		}
		ps.commands[0] = nil // or the array would keep the command alive
		ps.commands = ps.commands[1:]
	}
	barrier = ps.barrier
	ps.barrier = nil
	return commands, barrier
}
