package cluster

import (
	"context"
	"errors"

	"github.com/colomdb/colom/db"
)

// Step is the turn of one command.
type Step struct {
	// Context ends when the member stops.
	Context context.Context
	Store   *db.DB
	// Own is a keyspace that is replicated and that users do not see.
	Own *db.Keyspace

	replica *replica
	// before and after are the positions on either side of the command.
	before, after position
	// unrecorded says that the command may have changed the store, and has not recorded after.
	unrecorded bool
}

// Update commits the command's writes together with its position. It is a command's last act.
// A crash keeps both or neither, so the command is executed again just if its writes were lost.
func (s *Step) Update(fn func(*db.Txn) error) error {
	err := s.Own.Update(func(tx *db.Txn) error {
		if err := tx.Put(positionKey, s.after.encode()); err != nil {
			return err
		}
		return fn(tx)
	})
	if err != nil {
		return err
	}
	s.unrecorded = false
	s.replica.noteRecorded(s.after)
	return nil
}

// Alone makes a durable change that no transaction can hold. Repeating it straight away must do no harm.
//
// The change may reach the disk before earlier writes that are not synced, and a replay of
// their commands would then meet its effects. So the position just before it is made durable
// first. After a crash, this command is the first that can be executed again.
func (s *Step) Alone(change func() error) error {
	recordErr := s.replica.record(s.before)
	syncErr := s.Store.Sync()
	if err := errors.Join(recordErr, syncErr); err != nil {
		return err
	}
	s.unrecorded = true
	return change()
}
