package cluster

import (
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/storetar"
)

// snapshotReader keeps a snapshot from being removed, and reads it as an archive. It is for
// one goroutine, and is closed once.
type snapshotReader struct {
	*snapshot
	owner *snapshotStore
	// archive is nil until the first Read, which Restore never makes. writing counts the goroutine that fills it.
	archive *io.PipeReader
	writing sync.WaitGroup
}

func (r *snapshotReader) Read(into []byte) (int, error) {
	if r.archive == nil {
		r.beginArchive()
	}
	return r.archive.Read(into)
}

func (r *snapshotReader) beginArchive() {
	archive, w := io.Pipe()
	r.archive = archive
	r.writing.Go(func() {
		err := storetar.Write(w, r.storeDir())
		w.CloseWithError(err)
	})
}

// Close waits for the writing to end before it releases the snapshot, which may remove the files.
func (r *snapshotReader) Close() error {
	if r.archive != nil {
		_ = r.archive.Close() // which never fails
		r.writing.Wait()
	}
	r.owner.release(r.snapshot)
	return nil
}

// sendSnapshot gives send a snapshot in a form that the member at an address can open, and sets
// the request's size to match.
//
// That member is asked for its version first. It cannot go back to an older one under the same
// ID, since its stores would not open. So its answer holds until the snapshot has arrived.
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
	original := stored.(*snapshotReader).snapshot
	converted, err := m.snapshots.inFormat(original, 1)
	if err != nil {
		return fmt.Errorf("%s is of version %d, and the snapshot could not be converted for it; upgrade it: %w", address, receiver.Version, err)
	}
	request.Size = converted.Meta.Size
	sendErr := send(converted)
	closeErr := converted.Close()
	return errors.Join(sendErr, closeErr)
}

// inFormat returns a copy of a snapshot in a format of stores. The caller is reading the original.
// The copy is never published, so closing it removes it, and after a crash the next start does.
func (s *snapshotStore) inFormat(original *snapshot, format int) (*snapshotReader, error) {
	name := newID() + unfinished
	copied := &snapshot{dir: s.dir.Path(name), readers: 1}
	err := s.dir.Within(func() error {
		if err := s.dir.Mkdir(name); err != nil {
			return err
		}
		return original.copyTo(copied, format)
	})
	if err != nil {
		s.release(copied)
		return nil, err
	}
	return &snapshotReader{snapshot: copied, owner: s}, nil
}

// copyTo gives a snapshot that has only its directory the store of s, in a format.
func (s *snapshot) copyTo(copied *snapshot, format int) error {
	source, err := s.openStore()
	if err != nil {
		return err
	}
	copyErr := engine.Of(source).CheckpointAs(copied.storeDir(), format)
	closeErr := source.Close()
	if err := errors.Join(copyErr, closeErr); err != nil {
		return err
	}
	return copied.measure()
}
