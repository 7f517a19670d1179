package cluster

import (
	"errors"
	"fmt"

	"github.com/hashicorp/raft"
)

// ErrWithheld means that a member keeps its data to itself. Another may serve the call.
var ErrWithheld = errors.New("this member serves no reads")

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

// loadAlarm runs before Raft starts, so a member whose data is wrong never serves a call after a restart.
func (m *Member) loadAlarm() error {
	m.alarm.Store(new(Alarm))
	reason, err := m.log.Get(differsName)
	if err != nil {
		return err
	}
	if len(reason) > 0 {
		m.announce(Alarm{Reason: string(reason), Differs: true})
	}
	return nil
}

// setAlarm is called by the compare worker alone, so the alarm cannot change between its look and its store.
// A final alarm is written before it is announced, so that no restart takes back what others have heard.
func (m *Member) setAlarm(alarm Alarm) {
	old := *m.alarm.Load()
	if old.Differs || old == alarm {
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
	alarm := m.alarm.Load()
	if alarm.Differs {
		return alarm.withheld()
	}
	if alarm.Reason != "" && m.raft.State() != raft.Leader {
		return alarm.withheld()
	}
	return nil
}
