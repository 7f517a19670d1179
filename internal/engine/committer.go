package db

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/wal"
)

// paceBytes is how much is written between two looks at the background's backlog.
const paceBytes = 256 << 10

// checksPerTick is how many writes after each tick first make sure that the directory is
// still the store's. That takes a system call, several times what a put takes without. So a
// store with up to 2,000 writes a second checks before each, and a busier one on each tick.
const checksPerTick = 1000

// committer is the write path. Under its lock a write goes to the log, then to
// the memtable, and then becomes visible. Waiting for the disk happens outside.
type committer struct {
	config    *config
	versions  *versions
	scheduler *scheduler
	log       *wal.Log
	// visible is the last sequence number that readers may see.
	visible *atomic.Uint64
	// checksLeft is what is left of checksPerTick.
	checksLeft atomic.Int32

	mu sync.Mutex
	// active takes the writes. It is nil until the first, and after a freeze.
	active       *heldTable
	keysHint     int
	unpacedBytes int
	scratch      []byte
}

func (c *committer) commitOne(e *entry.Entry) error {
	const maxScratchBytes = 1 << 20
	var size batch.Size
	size.Add(e)
	hash := entry.Hash(e.Key)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.makeRoom(size); err != nil {
		return err
	}
	prefetch.Bytes(c.active.Ahead(e.Space, hash)) // the miss passes while the log is written
	payload := batch.Append(c.scratch[:0], e)
	if cap(payload) > cap(c.scratch) && cap(payload) <= maxScratchBytes {
		c.scratch = payload
	}
	e.Seq = c.visible.Load() + 1
	if err := c.log.Append(e.Seq, e.Seq, payload); err != nil {
		return c.scheduler.failLog(err)
	}
	c.active.Add(e, hash)
	c.visible.Store(e.Seq)
	return nil
}

// commitBatch first calls validate, while no other write can come between.
func (c *committer) commitBatch(payload []byte, size batch.Size, due deadline, validate func() error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := validate(); err != nil {
		return err
	}
	if err := c.makeRoom(size); err != nil {
		return err
	}
	var err error
	if due.nanos == 0 {
		err = c.appendBatch(payload, size)
	} else { // this follows makeRoom, which may have waited
		err = c.scheduler.snapshots.commitBefore(due, func() error { return c.appendBatch(payload, size) })
	}
	if err == nil || errors.Is(err, errExpired) {
		return err
	}
	return c.scheduler.failLog(err)
}

// appendBatch returns the error of the log. c.mu is held, and c.active has room.
func (c *committer) appendBatch(payload []byte, size batch.Size) error {
	first := c.visible.Load() + 1
	last := first + uint64(size.Writes) - 1
	if err := c.log.Append(first, last, payload); err != nil {
		return err
	}
	c.active.AddBatch(first, payload)
	c.visible.Store(last)
	return nil
}

// makeRoom leaves c.active with room for a batch, waiting for background work if
// that has fallen behind. c.mu is held.
func (c *committer) makeRoom(size batch.Size) error {
	if err := c.scheduler.refusal(); err != nil {
		return err
	}
	if c.checksLeft.Load() > 0 {
		c.checksLeft.Add(-1)
		if err := c.checkDirectory(); err != nil {
			return err
		}
	}
	if c.unpacedBytes += size.DataBytes + minWriteBytes*size.Writes; c.unpacedBytes >= paceBytes {
		c.scheduler.pace(c.unpacedBytes, c.filled())
		c.unpacedBytes = 0
	}
	if c.active != nil && c.active.Reserve(size) {
		return nil
	}
	if c.active != nil {
		c.keysHint = c.active.Usage().Keys
		c.freezeLocked()
	}
	if err := c.scheduler.awaitRoom(); err != nil {
		return err
	}
	if err := c.versions.sign(); err != nil {
		return fmt.Errorf("colom: the manifest failed, so the write is refused: %w", err)
	}
	table, err := c.versions.janitor.tables.New(size, c.keysHint)
	if err != nil {
		return err
	}
	c.active = &heldTable{Table: table, logNumber: c.versions.nextNumber()}
	c.versions.addTable(c.active)
	// A record takes less room in the log than in the memtable, but for rare ones.
	mapBytes := c.config.MemtableSize + paceBytes
	if c.config.NoMmap {
		mapBytes = 0
	}
	if err := c.log.Start(c.active.logNumber, mapBytes); err != nil {
		return c.scheduler.failLog(err)
	}
	return nil
}

// filled returns how much of the active memtable is in use. c.mu is held.
func (c *committer) filled() float64 {
	if c.active == nil {
		return 0
	}
	return float64(c.active.Usage().SizeBytes) / float64(c.config.MemtableSize)
}

// freeze hands the active memtable to the flusher, if worthIt, which may be nil,
// agrees. It returns the log number of the newest memtable that is frozen.
func (c *committer) freeze(worthIt func(batch.Usage) bool) uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.active != nil && (worthIt == nil || worthIt(c.active.Usage())) {
		c.keysHint = 0
		c.freezeLocked()
	}
	return c.scheduler.lastFrozen()
}

func (c *committer) freezeLocked() {
	if c.active != nil {
		c.log.End()
		c.active.lastSeq = c.visible.Load()
		c.scheduler.enqueue(c.active)
		c.active = nil
	}
}

// between calls step while no write is being committed.
func (c *committer) between(step func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	step()
}

// sync makes all earlier writes durable, in a place where the next open finds them.
func (c *committer) sync() error {
	if err := c.syncLog(); err != nil {
		return err
	}
	err := c.versions.nameSyncedLogs()
	if err == nil || errors.Is(err, ErrClosed) {
		return err
	}
	return c.scheduler.failManifest(err)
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
	return c.scheduler.failLog(err)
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
	return c.scheduler.failLog(err)
}

// checkDirectory returns an error unless the directory is still the store's. If it is
// not, all writes are refused from then on.
func (c *committer) checkDirectory() error {
	err := c.versions.dir.owned.Check()
	switch {
	case errors.Is(err, fs.ErrClosed): // Close has overtaken a sync, and has made its own check
		return nil
	case errors.Is(err, vfs.ErrGone):
		c.scheduler.refresh()
	}
	return err
}
