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
// crash: it never acts on the term or the entry. Raft counts its goroutines in deferred calls, so
// its shutdown still finishes; see also pipeline.dismissReader.
type haltingLog struct{ *logStore }

func (l haltingLog) SetUint64(name []byte, n uint64) error {
	if err := l.logStore.SetUint64(name, n); err != nil { // which has told the member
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

// startRaft gives NewRaft a goroutine of its own, since it writes the term and reads the log.
// It panics if an entry is missing or does not decode.
func (m *Member) startRaft(config *raft.Config) (err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("%w: the log in %s: %v; empty the member's directory and join again", db.ErrCorrupt, m.home.Path(logDir), cause)
			}
		}()
		log := haltingLog{m.log}
		m.raft, err = raft.NewRaft(config, m.state, log, log, m.snapshots, m.transport)
	}()
	<-done
	if m.raft == nil && err == nil {
		return *m.failure.Load()
	}
	return err
}
