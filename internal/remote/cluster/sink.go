package cluster

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/storetar"
)

// snapshotSink is Raft's SnapshotSink, for one goroutine. It is given either a checkpoint in
// its storeDir, or an archive through Write.
type snapshotSink struct {
	*snapshot
	owner *snapshotStore
	// archive leads to a goroutine that extracts it, and then sends its error to extracted.
	// It is nil while there is no such goroutine.
	archive   *io.PipeWriter
	extracted chan error
}

func (s *snapshotSink) ID() string { return s.Meta.ID }

func (s *snapshotSink) Write(data []byte) (int, error) {
	if s.archive == nil {
		s.beginArchive()
	}
	return s.archive.Write(data)
}

func (s *snapshotSink) beginArchive() {
	r, w := io.Pipe()
	s.archive = w
	s.extracted = make(chan error, 1)
	go func() {
		err := s.owner.dir.Within(func() error { return storetar.Extract(r, s.storeDir()) })
		r.CloseWithError(err) // so that Write fails, and does not wait for a reader
		s.extracted <- err
	}()
}

// endArchive ends any archive, as whole if cause is nil, and waits for its extraction.
func (s *snapshotSink) endArchive(cause error) error {
	if s.archive == nil {
		return nil
	}
	s.archive.CloseWithError(cause)
	s.archive = nil
	return <-s.extracted
}

// Cancel removes what has been made, unless it is published. The extraction ends first, so that no file appears afterwards.
func (s *snapshotSink) Cancel() error {
	_ = s.endArchive(errors.New("cancelled")) // that comes back
	return s.owner.discard(s.snapshot)
}

// Close publishes the snapshot, or else cancels it: Raft does not call Cancel after Close.
func (s *snapshotSink) Close() error {
	if err := s.finish(); err != nil {
		cancelErr := s.Cancel()
		return errors.Join(err, cancelErr)
	}
	return nil
}

// finish checks the cluster of a snapshot that has arrived before it publishes it. Afterwards
// would be too late: the member's own snapshot would be gone, and each start would meet the stranger.
func (s *snapshotSink) finish() error {
	arrived := s.archive != nil
	if arrived {
		if err := s.endArchive(nil); err != nil {
			return err
		}
		if err := s.owner.admit(s.snapshot); err != nil {
			return err
		}
	}
	if err := s.measure(); err != nil {
		return err
	}
	if err := s.writeMeta(); err != nil {
		return err
	}
	return s.owner.dir.Within(func() error { return s.owner.publish(s.snapshot) })
}

// writeMeta writes the snapshot's description, and makes it and the name of its store durable.
func (s *snapshotSink) writeMeta() error {
	data, err := json.Marshal(s.snapshot)
	if err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(s.dir, metaFile))
	if err != nil {
		return err
	}
	_, writeErr := file.Write(data)
	syncErr := file.Sync()
	closeErr := file.Close()
	dirErr := vfs.OS{}.SyncDir(s.dir)
	return errors.Join(writeErr, syncErr, closeErr, dirErr)
}
