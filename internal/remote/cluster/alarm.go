package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/raft"
)

// ErrWithheld means that a member keeps its data to itself. Another may serve the call.
var ErrWithheld = errors.New("this member serves no reads")

// differsName is where the log's store keeps the reason of an alarm that is final.
var differsName = []byte("Differs")

// Alarm is what is known against a member's data. The zero value is nothing.
type Alarm struct {
	Reason string
	// Differs says that the fault is this member's. That lasts as long as its directory. The member
	// goes on logging and voting, since its log is sound, but nothing leaves its store.
	Differs bool
}

// Remedy says how the alarm is ended.
func (a Alarm) Remedy() string {
	if a.Differs {
		return "stop it, empty its directory and start it with --join"
	}
	return "bring back the members that are down; or make the one that you trust the leader, take the others out with " +
		"colom cluster remove, and only then empty their directories and start them with --join"
}

func (m *Member) loadAlarm() error {
	reason, err := m.log.Get(differsName)
	m.alarm.Store(new(Alarm))
	if len(reason) > 0 {
		m.announce(Alarm{Reason: string(reason), Differs: true})
	}
	return err
}

// setAlarm is called by one goroutine.
func (m *Member) setAlarm(alarm Alarm) {
	if old := *m.alarm.Load(); old.Differs || old == alarm {
		return
	}
	if alarm.Differs {
		_ = m.log.Set(differsName, []byte(alarm.Reason)) // a failure stops the member
	}
	m.announce(alarm)
}

func (m *Member) announce(alarm Alarm) {
	m.alarm.Store(&alarm)
	if alarm.Reason == "" {
		m.config.Logger.Info("the alarm is over: the member's data agrees with the others'")
		return
	}
	m.config.Logger.Error("alarm: the member's data differs", "reason", alarm.Reason, "remedy", alarm.Remedy())
}

func (a Alarm) withheld() error { return fmt.Errorf("%w: %s; %s", ErrWithheld, a.Reason, a.Remedy()) }

// checkSound returns ErrWithheld if the member's data is known to be wrong.
func (m *Member) checkSound() error {
	if alarm := m.alarm.Load(); alarm.Differs {
		return alarm.withheld()
	}
	return nil
}

// CheckReadable returns ErrWithheld unless the member may answer from what it has. While nobody
// knows who is wrong, only the leader does, so that readers at least get one answer.
func (m *Member) CheckReadable() error {
	if m.failure.Load() != nil {
		return fmt.Errorf("%w: it has failed, and is stopping", ErrWithheld)
	}
	if alarm := m.alarm.Load(); alarm.Differs || alarm.Reason != "" && m.raft.State() != raft.Leader {
		return alarm.withheld()
	}
	return nil
}

// abdicate passes the leadership on if the member's data is wrong. Such a member must still stand
// for election: it may be the only one alive that has the last entries. As the leader it takes no
// calls, and the handing over gives its successor those entries.
func (m *Member) abdicate() {
	if m.checkSound() == nil || m.raft.State() != raft.Leader {
		return
	}
	fit := slices.DeleteFunc(m.askAll(m.stopping, m.voters()), func(r report) bool { return r.err != nil || r.Alarm.Differs })
	if len(fit) == 0 {
		return
	}
	furthest := slices.MaxFunc(fit, func(a, b report) int { return cmp.Compare(a.Applied, b.Applied) })
	_ = m.transferTo(furthest.peer) // or the next turn tries again
}
