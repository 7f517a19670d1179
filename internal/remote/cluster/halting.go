package cluster

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
)

// haltingLog is the log as Raft is given it. Raft panics if it cannot write its term or read an
// entry. Here the member is told, and the goroutine that asked ends instead, as it would in a
// crash: it never acts on the term or the entry.
//
// Its deferred calls still run. Those answer a call that it was serving with a refusal, and
// count it out of Raft's goroutines, so that the shutdown finishes; see also pipeline.dismissReader.
type haltingLog struct{ *logStore }

func (l haltingLog) SetUint64(name []byte, n uint64) error {
	err := l.logStore.SetUint64(name, n)
	if err != nil { // of which the member has been told
		runtime.Goexit()
	}
	return nil
}

func (l haltingLog) GetLog(index uint64, log *raft.Log) error {
	err := l.logStore.GetLog(index, log)
	if err != nil && !errors.Is(err, raft.ErrLogNotFound) {
		l.fail(fmt.Errorf("colom: the cluster's log could not be read: %w", err))
		runtime.Goexit()
	}
	return err
}

// startRaft gives NewRaft a goroutine of its own, since it writes the term and reads the log,
// and haltingLog may end it for that. It also panics if an entry is missing or does not decode.
func (m *Member) startRaft(config *raft.Config) error {
	var started *raft.Raft
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() {
			cause := recover()
			if cause != nil {
				err = fmt.Errorf("%w: the log in %s: %v; empty the member's directory and join again", db.ErrCorrupt, m.home.Path(logDir), cause)
			}
		}()
		log := haltingLog{m.log}
		started, err = raft.NewRaft(config, m.state, log, log, m.snapshots, m.transport)
	}()
	<-done
	if err != nil {
		return err
	}
	if started == nil {
		// haltingLog has ended the goroutine. It told the member first, and nothing has
		// stopped that yet, so the cause has been kept.
		return *m.failure.Load()
	}
	m.raft = started
	return nil
}
