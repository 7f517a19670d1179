package db

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/wal"
	"github.com/colomdb/colom/memtable"
)

// DB is an open store.
type DB struct {
	config    *config
	dir       *directory
	versions  *versions
	committer *committer
	scheduler *scheduler
	snapshots *snapshots
	keyspaces *keyspaces
	tuner     *tuner
	main      Keyspace
	closed    atomic.Bool
	// admitsAnyValue lets puts to tables pass unchecked.
	admitsAnyValue atomic.Bool

	_ [64]byte // every write changes visible, and every read needs the fields above
	// visible is the last sequence number that readers may see.
	visible atomic.Uint64
	meter   meter
}

// Open opens the store in dir, and creates it if dir is absent or empty. With
// nil options it uses the defaults. A directory that holds other files and no
// store is refused. With ReadOnly, a store that does not exist is an error that
// matches fs.ErrNotExist.
//
// The store keeps to the directory that it opened, also if that is renamed or the
// working directory changes. If the directory or its lock file is removed, writes fail.
//
// Without ReadOnly, a store of format 1 is upgraded, and the first release then refuses it.
func Open(dir string, opts *Options) (*DB, error) {
	c, err := newConfig(dir, opts)
	if err != nil {
		return nil, err
	}
	return open(c)
}

func open(c *config) (*DB, error) {
	dir, err := openDirectory(c)
	if err != nil {
		return nil, err
	}
	d := assemble(c, dir)
	if err := d.recover(); err != nil {
		d.scheduler.stop()
		d.versions.close()
		return nil, errors.Join(err, dir.unlock())
	}
	d.committer.log = wal.New(dir, d.versions.tag, d.visible.Load())
	d.committer.log.Owner = dir.owned
	d.versions.log = d.committer.log
	d.tuner.lastSeq = d.visible.Load()
	d.keyspaces.adopt(d.versions.state.Settings)
	if !c.ReadOnly {
		d.scheduler.start()
	}
	return d, nil
}

// assemble wires up the parts of an empty store.
func assemble(c *config, dir *directory) *DB {
	d := &DB{config: c, dir: dir}
	d.snapshots = &snapshots{config: c, open: make(map[*moment]struct{})}
	d.main.db, d.keyspaces = d, &keyspaces{db: d, byName: make(map[string]*Keyspace)}
	d.tuner = &tuner{db: d}
	d.versions = &versions{dir: dir, janitor: &janitor{
		config: c, files: dir, dir: runfile.NewDir(dir, c.cacheBytes(), !c.NoMmap), wake: make(chan struct{}, 1),
		tables: memtable.Maker{CapacityBytes: int(c.MemtableSize)},
	}}
	d.versions.install(func(*version) {})
	d.committer = &committer{config: c, versions: d.versions, visible: &d.visible}
	d.committer.checksLeft.Store(checksPerTick)
	s := &scheduler{config: c, versions: d.versions, committer: d.committer, snapshots: d.snapshots, tuner: d.tuner}
	s.wakeFlush = make(chan struct{}, 1)
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.changed.L = &s.mu
	d.scheduler, d.committer.scheduler = s, s
	return d
}

// Close makes all writes durable and releases the store. Calls that race with
// it return a result or ErrClosed, and so does a second Close. Even if it returns
// an error, the store is closed.
func (d *DB) Close() error {
	if d.closed.Swap(true) {
		return ErrClosed
	}
	var err error
	if !d.config.ReadOnly {
		err = d.stopWriting()
	}
	d.versions.close()
	return errors.Join(err, d.dir.unlock())
}

func (d *DB) stopWriting() error {
	// A long log would slow the next open. If the flush fails, the log remains.
	const flushFromBytes = 4 << 20
	s := d.scheduler
	s.stopAdmitting()
	d.keyspaces.awaitChanges()
	logLost := d.committer.log.CheckNames() != nil
	flushErr := s.awaitFlush(d.committer.freeze(func(u batch.Usage) bool { return logLost || u.SizeBytes >= flushFromBytes }))
	s.stop()
	plan, worthKeeping := d.tuner.close() // which also waits for a call of PinPlan
	if err := d.committer.log.Close(); err != nil {
		return cmp.Or(d.dir.owned.Check(), err)
	}
	if logLost && flushErr != nil {
		return flushErr
	}
	closing := change{amend: func(state *manifest.State) { state.Plan = plan }}
	if d.versions.recordedSeq() != d.visible.Load() {
		return d.versions.publish(closing)
	}
	if worthKeeping {
		_ = d.versions.publish(closing) // it holds only the workload, which is a hint
	}
	return d.dir.owned.Check()
}
