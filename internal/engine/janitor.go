package engine

import (
	"errors"
	"io/fs"
	"sync"

	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/memtable"
)

// janitor frees memtables and files once no version holds them. The work is done
// in the background, because the last holder is often a reader in a hurry.
type janitor struct {
	config *config
	// dir stays open until the last of the runs has closed.
	dir       *directory
	runs      *runfile.Dir
	memtables memtable.Maker
	// wake asks the housekeeping goroutine for a sweep.
	wake chan struct{}

	// sweepMu is held for a whole sweep, and freeMu for its first half, so that a
	// caller who gets one knows that all earlier work is done.
	sweepMu, freeMu sync.Mutex

	// mu guards the rest.
	mu sync.Mutex
	// held counts the versions that have not been freed.
	held    int
	dropped []*version
	// names is files to remove. Those that resist are tried again.
	names []string
	// closed says that the store has let go of its directory. Whoever drops a
	// version then sweeps, and removes nothing.
	closed bool
}

func newJanitor(c *config, dir *directory) *janitor {
	return &janitor{
		config:    c,
		dir:       dir,
		runs:      runfile.NewDirWith(dir, c.Cache, !c.NoMmap),
		memtables: memtable.Maker{CapacityBytes: int(c.MemtableSize)},
		wake:      make(chan struct{}, 1),
	}
}

// hold counts a version among the users of all that it names. That comes before the version
// that it replaces is retired, so what both name never runs out of users.
func (j *janitor) hold(v *version) {
	for _, t := range v.memtables {
		t.users.Add(1)
	}
	for _, f := range v.forest.Files() {
		f.Users.Add(1)
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.held++
}

// drop takes a version that is retired and has no pins.
func (j *janitor) drop(v *version) {
	j.mu.Lock()
	j.dropped = append(j.dropped, v)
	closed := j.closed
	j.mu.Unlock()
	if closed {
		j.sweep()
	} else {
		signal(j.wake)
	}
}

// releaseFile undoes one f.Users.Add(1). A file that is in no version, while the
// store is open, is in no manifest either.
func (j *janitor) releaseFile(f *tree.File) {
	users := f.Users.Add(-1)
	if users == 0 {
		j.discard([]*tree.File{f})
	}
}

// discard closes files, as Windows requires before a removal, and lists them for one.
func (j *janitor) discard(files []*tree.File) {
	for _, f := range files {
		_ = f.Close() // it was only ever read
		j.remove(f.Name())
	}
}

// remove lists a file for the next sweep.
func (j *janitor) remove(name string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.closed {
		j.names = append(j.names, name)
		signal(j.wake)
	}
}

// sweep frees and removes all that has been dropped or listed so far.
func (j *janitor) sweep() {
	j.sweepMu.Lock()
	defer j.sweepMu.Unlock()
	j.free()
	j.removeListed()
}

// free lets go of the memory and the open files of dropped versions.
func (j *janitor) free() {
	j.freeMu.Lock()
	defer j.freeMu.Unlock()
	j.mu.Lock()
	dropped := j.dropped
	j.dropped = nil
	j.held -= len(dropped)
	last := j.closed && j.held == 0 && len(dropped) > 0
	j.mu.Unlock()
	for _, v := range dropped {
		for _, t := range v.memtables {
			users := t.users.Add(-1)
			if users == 0 {
				t.Close()
			}
		}
		for _, f := range v.forest.Files() {
			j.releaseFile(f)
		}
	}
	if last {
		j.runs.Close()
		_ = j.dir.Close() // what was written through it has been synced
		j.memtables.Trim()
	}
}

func (j *janitor) removeListed() {
	j.mu.Lock()
	names := j.names
	j.names = nil
	j.mu.Unlock()
	for _, name := range names {
		err := j.dir.Remove(name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) && j.dir.lost() == nil {
			j.config.Logger.Warn("removing a file failed, and will be tried again", "error", err)
			j.mu.Lock()
			j.names = append(j.names, name)
			j.mu.Unlock()
		}
	}
}

// close removes what it can, and then calls retireLast, after which files are
// closed but no longer removed: the last version's are the store itself. It sets closed
// between two sweeps, so none removes a file once the caller has unlocked the directory.
func (j *janitor) close(retireLast func()) {
	j.sweep()
	j.sweepMu.Lock()
	j.mu.Lock()
	j.closed = true
	j.names = nil
	j.mu.Unlock()
	j.sweepMu.Unlock()
	retireLast()
	j.sweep()
}
