package engine

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/prefetch"
	"github.com/colomdb/colom/internal/lsm/wal"
)

const (
	// paceBytes is how much is written between two looks at the background's backlog.
	paceBytes = 256 << 10
	// maxScratchBytes is the largest buffer that is kept from one write to the next.
	maxScratchBytes = 1 << 20
)

// committer is the write path. Under its lock a write goes to the log, then to the
// memtable, and then becomes visible. Waiting for the disk happens outside, in sync.go.
type committer struct {
	config    *config
	versions  *versions
	snapshots *snapshots
	gate      *gate
	flusher   *flusher
	log       *wal.Log
	// visible is the last sequence number that readers may see. It changes under mu.
	visible *atomic.Uint64
	// checksLeft is what is left of checksPerTick.
	checksLeft atomic.Int32

	// mu makes its holder the one appender of the log, and guards the rest.
	mu sync.Mutex
	// active takes the writes. It is nil until the first, and after a freeze.
	active *heldMemtable
	// keysHint is how many keys the next memtable is likely to get.
	keysHint     int
	unpacedBytes int
	scratch      []byte
}

// commitOne is commitBatch for a single write, which it spares the way through a batch.
func (c *committer) commitOne(e *entry.Entry) error {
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
	// The log comes first, so that no one reads what the death of the process would undo.
	if err := c.log.Append(e.Seq, e.Seq, payload); err != nil {
		return c.failLog(err)
	}
	c.active.Add(e, hash)
	// Readers skip the entry until they see its number, so that is shown last.
	c.visible.Store(e.Seq)
	return nil
}

// commitBatch first calls validate, while no other write can come between.
func (c *committer) commitBatch(w *writes, due deadline, validate func() error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := validate(); err != nil {
		return err
	}
	if err := c.makeRoom(w.size); err != nil {
		return err
	}
	// The deadline is tested after makeRoom, which may have waited.
	err := c.snapshots.commitBefore(due, func() error { return c.appendBatch(w) })
	if err == nil || errors.Is(err, errExpired) {
		return err
	}
	return c.failLog(err)
}

// appendBatch returns the error of the log. The whole batch becomes visible in the last
// step. c.mu is held, and c.active has room.
func (c *committer) appendBatch(w *writes) error {
	first := c.visible.Load() + 1
	last := first + uint64(w.size.Writes) - 1
	if err := c.log.Append(first, last, w.data); err != nil {
		return err
	}
	c.active.AddBatch(first, w.data)
	c.visible.Store(last)
	return nil
}

// makeRoom leaves c.active with room for a batch, if the gate lets the write through. It
// waits for background work if that has fallen behind. c.mu is held.
func (c *committer) makeRoom(size batch.Size) error {
	invariants.AssertHeld(&c.mu)
	if err := c.gate.refusal(); err != nil {
		return err
	}
	if c.checksLeft.Load() > 0 {
		c.checksLeft.Add(-1)
		if err := c.checkDirectory(); err != nil {
			return err
		}
	}
	c.unpacedBytes += size.DataBytes + minWriteBytes*size.Writes
	if c.unpacedBytes >= paceBytes {
		c.gate.pace(c.unpacedBytes, c.filled())
		c.unpacedBytes = 0
	}
	if c.active == nil {
		return c.startMemtable(size)
	}
	reserved := c.active.Reserve(size)
	if reserved {
		return nil
	}
	c.freezeLocked(c.active.Usage().Keys)
	return c.startMemtable(size)
}

// freezeLocked ends the active memtable and its log, and hands them to the flusher. keysHint
// is how many keys the next one is likely to get, or zero. c.mu is held.
func (c *committer) freezeLocked(keysHint int) {
	invariants.AssertHeld(&c.mu)
	c.keysHint = keysHint
	if c.active == nil {
		return
	}
	c.log.End()
	c.active.lastSeq = c.visible.Load()
	c.flusher.enqueue(c.active)
	c.active = nil
}

// startMemtable makes a new memtable, with a batch's room reserved, and its log. c.mu is held.
func (c *committer) startMemtable(size batch.Size) error {
	if err := c.gate.awaitRoom(); err != nil {
		return err
	}
	if err := c.versions.sign(); err != nil {
		return fmt.Errorf("colom: the manifest failed, so the write is refused: %w", err)
	}
	table, err := c.versions.janitor.memtables.New(size, c.keysHint)
	if err != nil {
		return err
	}
	// It is in the current version before any of its writes is visible.
	c.active = &heldMemtable{Table: table, logNumber: c.versions.nextNumber()}
	c.versions.addMemtable(c.active)

	// A record takes less room in the log than in the memtable, but for rare ones.
	mapBytes := c.config.MemtableSize + paceBytes
	if c.config.NoMmap {
		mapBytes = 0
	}
	if err := c.log.Start(c.active.logNumber, mapBytes); err != nil {
		return c.failLog(err)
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

// freeze hands the active memtable, if there is one, to the flusher. It returns the log
// number of the newest memtable that is frozen.
func (c *committer) freeze() uint64 {
	return c.freezeIf(func(batch.Usage) bool { return true })
}

// freezeIf is freeze for a memtable that is worth it.
func (c *committer) freezeIf(worthIt func(batch.Usage) bool) uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.active != nil && worthIt(c.active.Usage()) {
		c.freezeLocked(0)
	}
	return c.flusher.lastFrozen()
}

// between calls step while no write is being committed.
func (c *committer) between(step func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	step()
}

// drain waits until no memtable is left, and a run may be added to level 0. c.mu is held.
func (c *committer) drain() error {
	c.freezeLocked(0)
	if err := c.gate.awaitNoneFrozen(); err != nil {
		return err
	}
	return c.gate.awaitRoom()
}
