package cluster

import (
	"errors"
	"fmt"
	"io"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/storetar"
)

// sendSnapshot gives send a snapshot in a form that the member at an address can open, and sets
// the request's size to match. That member cannot go back to an older version under the same ID,
// since its stores would not open. So its answer holds until the snapshot has arrived.
func (m *Member) sendSnapshot(to raft.ServerAddress, request *raft.InstallSnapshotRequest, stored io.Reader, send func(io.Reader) error) error {
	if err := m.checkSound(); err != nil {
		return err
	}
	id, address := splitAddress(to)
	receiver := m.ask(m.stopping, Peer{ID: id, Address: address})
	if receiver.err != nil {
		return receiver.err
	}
	if receiver.Version >= 2 {
		return send(stored)
	}
	converted, err := m.snapshots.inFormat(stored.(*snapshotReader).snapshot, 1)
	if err != nil {
		return fmt.Errorf("%s is of version %d, and the snapshot could not be converted for it; upgrade it: %w", address, receiver.Version, err)
	}
	request.Size = converted.Meta.Size
	return errors.Join(send(converted), converted.Close())
}

// inFormat returns a copy of a snapshot in a format of stores, which lasts until it is closed.
// The caller is reading the original.
func (s *snapshotStore) inFormat(original *snapshot, format int) (*snapshotReader, error) {
	name := newID() + unfinished
	copied := &snapshotReader{snapshot: &snapshot{dir: s.dir.Path(name), readers: 1}, owner: s}
	err := s.dir.Within(func() error {
		if err := s.dir.Mkdir(name); err != nil {
			return err
		}
		source, err := db.Open(original.storeDir(), &db.Options{ReadOnly: true})
		if err != nil {
			return err
		}
		if err := errors.Join(engine.Of(source).CheckpointAs(copied.storeDir(), format), source.Close()); err != nil {
			return err
		}
		copied.Meta.Size, err = storetar.Size(copied.storeDir())
		return err
	})
	if err != nil {
		return nil, errors.Join(err, copied.Close())
	}
	return copied, nil
}
