package engine

import (
	"errors"
	"io/fs"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
)

// checksPerTick is how many writes after each tick first make sure that the directory is
// still the store's. That takes a system call, several times what a put takes without. So a
// store with up to 2,000 writes a second checks before each, and a busier one on each tick.
const checksPerTick = 1000

// Sync makes all earlier writes durable.
func (s *Store) Sync() error {
	if err := s.writable(); err != nil {
		return err
	}
	return s.committer.syncAndCheck()
}

// sync makes all earlier writes durable, in a place where the next open finds them. Like all
// of this file, it does not take the committer's lock.
func (c *committer) sync() error {
	if err := c.syncLog(); err != nil {
		return err
	}
	err := c.versions.nameSyncedLogs()
	if err == nil || errors.Is(err, fault.ErrClosed) {
		return err
	}
	return c.failManifest(err)
}

// syncAndCheck is sync, and also notices the loss of the directory or of a log when there
// are no new writes. The store flushes what such a log held.
func (c *committer) syncAndCheck() error {
	if err := c.sync(); err != nil {
		return err
	}
	if err := c.checkDirectory(); err != nil {
		return err
	}
	err := c.log.CheckNames()
	if err == nil || errors.Is(err, fs.ErrClosed) {
		return nil
	}
	return c.failLog(err)
}

// syncLog is sync for a caller who publishes a manifest next.
func (c *committer) syncLog() error {
	err := c.log.Sync()
	if err == nil {
		return nil
	}
	if dirErr := c.checkDirectory(); errors.Is(dirErr, vfs.ErrGone) {
		return dirErr
	}
	return c.failLog(err)
}

// checkDirectory returns an error unless the directory is still the store's. If it is not,
// all writes are refused from then on.
func (c *committer) checkDirectory() error {
	err := c.versions.dir.owned.Check()
	switch {
	case errors.Is(err, fs.ErrClosed): // Close has overtaken a sync, and has made its own check
		return nil
	case errors.Is(err, vfs.ErrGone):
		c.gate.noteLostDirectory()
	}
	return err
}

func (c *committer) renewChecks() { c.checksLeft.Store(checksPerTick) }
