package db

import (
	"cmp"
	"fmt"
	"io/fs"

	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// publishLoad makes the files of a bulk load part of k, as one write. If creates, k
// is a draft, which becomes part of the store with them. It takes over the files.
func (d *DB) publishLoad(k *Keyspace, creates bool, files []*tree.File) error {
	ks, c := d.keyspaces, d.committer
	// The load must be newer than every memtable. Most of their flushing can be done
	// before the writers are stopped.
	err := d.scheduler.awaitFlush(c.freeze(nil))
	d.tuner.mu.Lock() // the place of the run depends on the plan
	defer d.tuner.mu.Unlock()
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if creates {
		if rival := ks.rival(k.name, k.isTable()); rival != nil {
			err = fmt.Errorf("colom: the keyspace %q was created during the load: %w", rival.name, fs.ErrExist)
		}
	}
	if err = cmp.Or(err, k.writable()); err == nil {
		c.keysHint = 0
		c.freezeLocked()
		err = cmp.Or(d.scheduler.awaitAllFlushed(), d.scheduler.awaitRoom())
	}
	seq := d.visible.Load() + 1
	for _, f := range files {
		err = cmp.Or(err, f.SetStamp(seq))
	}
	if err != nil {
		d.versions.janitor.discard(files)
		return err
	}
	if err := d.versions.publish(d.loadChange(k, creates, files, seq)); err != nil {
		return d.scheduler.failPublish(err) // the next write would take the same number
	}
	if creates {
		ks.enter(k)
	}
	s := d.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	s.schedule()
	return nil
}

func (d *DB) loadChange(k *Keyspace, creates bool, files []*tree.File, seq uint64) change {
	c := change{
		newEpoch: true,
		amend: func(state *manifest.State) {
			if state.FlushedSeq = seq; creates {
				k.list(state)
			}
		},
		// A snapshot has the files and their number both, or neither.
		show: func(install func()) {
			d.snapshots.between(func() {
				install()
				d.visible.Store(seq)
			})
		},
	}
	if len(files) == 0 {
		return c
	}
	// The run goes as deep as it can while it stays above all that shares keys with it.
	// No running merge lifts older data above it, so that holds whenever they end.
	d.scheduler.mu.Lock()
	place := tree.Place{Level: d.scheduler.levels(k.space) - 1}
	d.scheduler.mu.Unlock()
	for _, r := range d.versions.current.Load().tree(k.space) {
		if len(r.Overlapping(tree.Bounds(files))) > 0 {
			place.Level = min(place.Level, r.Level)
		}
	}
	// This is drawn last, to be above the ID of every run that was just seen.
	place.ID = d.versions.nextNumber()
	for _, f := range files {
		c.edit.Added = append(c.edit.Added, tree.Addition{Place: place, File: f})
	}
	return c
}
