package db

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/lsm/wal"
)

// versions owns the current version, and the manifest that records its files.
type versions struct {
	dir     *directory
	janitor *janitor
	// These are set while the store is opened. tag is that of this writer, or in a store
	// that is read-only that of its manifest. upgradedAt is the manifest's.
	tag        layout.Tag
	upgradedAt uint64
	log        *wal.Log
	// current is nil after Close.
	current atomic.Pointer[version]
	numbers atomic.Uint64
	// signed says that the manifest has this writer's tag. It names, or has done with, all
	// logs up to namedLog.
	signed   atomic.Bool
	namedLog atomic.Uint64

	// publishMu orders the changes to the manifest. It is held during I/O.
	publishMu sync.Mutex
	state     manifest.State
	// inDoubt says that a manifest failed, and yet may be the one on disk. unsure is
	// the files that it added.
	inDoubt bool
	unsure  []*tree.File
	// closed says that no manifest may follow.
	closed bool

	// installMu orders the changes to current. It is taken last, and briefly.
	installMu sync.Mutex
}

// change is a step from one manifest to the next.
type change struct {
	edit tree.Edit
	// flushed is the memtable that the edit replaces, if any.
	flushed *heldTable
	// amend, if set, changes the manifest's other fields.
	amend func(*manifest.State)
	// newEpoch says that it changes what the store holds, which otherwise only logged writes do.
	newEpoch bool
	// show, if set, is given the step that makes the change visible, and must take it.
	show func(install func())
}

func (vs *versions) nextNumber() uint64 { return vs.numbers.Add(1) - 1 }

// publish makes a change durable, and then visible. It takes over the files that
// the edit wrote, whatever the outcome.
func (vs *versions) publish(c change) error {
	vs.publishMu.Lock()
	defer vs.publishMu.Unlock()
	return vs.publishLocked(c)
}

// nextState returns the manifest after a change, but for its files. vs.publishMu is held.
func (vs *versions) nextState(c change) manifest.State {
	state := vs.state
	state.Tag, state.UpgradedAt = vs.tag, vs.upgradedAt
	if c.newEpoch {
		// A number is never used twice, not even after a manifest that was left in doubt.
		state.Epoch = vs.nextNumber()
	}
	state.NextNumber = vs.numbers.Load()
	if c.flushed != nil {
		state.FirstLog, state.FlushedSeq = c.flushed.logNumber+1, c.flushed.lastSeq
	}
	if c.amend != nil {
		c.amend(&state)
	}
	state.Logs = nil
	if vs.log != nil {
		state.Logs, state.LoggedSeq = vs.log.Synced(state.FirstLog)
	}
	return state
}

func (vs *versions) publishLocked(c change) error {
	written := c.edit.Written()
	forest, err := vs.current.Load().forest.Apply(c.edit)
	if err != nil {
		vs.janitor.discard(written)
		return err
	}
	state := vs.nextState(c)
	// A keyspace may have been dropped, just now or while the files were written.
	maps.DeleteFunc(forest, func(space entry.Space, _ tree.Tree) bool { return !state.Keyspaces.Has(space) })
	written = slices.DeleteFunc(written, func(f *tree.File) bool {
		dropped := !state.Keyspaces.Has(f.Info.Space)
		if dropped {
			vs.janitor.discard([]*tree.File{f})
		}
		return dropped
	})
	state.Files = listFiles(forest)
	if unsure, err := manifest.Publish(vs.dir, &state); err != nil {
		if !unsure {
			vs.janitor.discard(written)
			return err
		}
		for _, f := range written {
			_ = f.Close() // it was only ever read
		}
		vs.inDoubt, vs.unsure = true, append(vs.unsure, written...)
		return err
	}
	for _, f := range vs.unsure {
		vs.janitor.remove(f.Name())
	}
	vs.state, vs.inDoubt, vs.unsure = state, false, nil
	vs.signed.Store(true)
	vs.namedLog.Store(slices.Max(append([]uint64{max(state.FirstLog, 1) - 1}, state.Logs...)))
	if c.newEpoch {
		vs.log.Follow(state.Epoch) // before the change is visible, and so before any write that knows of it
	}
	install := func() {
		vs.install(func(next *version) {
			next.forest, next.settings = forest, state.Settings
			next.tables = slices.DeleteFunc(slices.Clone(next.tables), func(t *heldTable) bool { return t == c.flushed })
		})
	}
	if c.show != nil {
		c.show(install)
	} else {
		install()
	}
	return nil
}

// sign enters this writer's tag in the manifest, which must come before its first log,
// and before its first run outside recovery. A new file with any other tag is then known
// to be of another history. A writer that never writes changes nothing, and needs no room
// on the disk.
func (vs *versions) sign() error {
	if vs.signed.Load() {
		return nil
	}
	return vs.publish(change{})
}

// nameSyncedLogs makes sure that the manifest names every log that has been synced. A sync
// is reported only after this. So any manifest that is read after that report either names
// the log or lists the runs that replaced it, and a copy that lacks both is refused.
func (vs *versions) nameSyncedLogs() error {
	number := vs.log.LastSynced()
	if number <= vs.namedLog.Load() {
		return nil
	}
	vs.publishMu.Lock()
	defer vs.publishMu.Unlock()
	switch {
	case number <= vs.namedLog.Load():
		return nil
	case vs.closed:
		return ErrClosed
	}
	return vs.publishLocked(change{})
}

// recordedSeq returns the last sequence number that the manifest vouches for.
func (vs *versions) recordedSeq() uint64 {
	vs.publishMu.Lock()
	defer vs.publishMu.Unlock()
	return max(vs.state.FlushedSeq, vs.state.LoggedSeq)
}

// doubtful reports whether a failure has left open which manifest is on disk.
func (vs *versions) doubtful() bool {
	vs.publishMu.Lock()
	defer vs.publishMu.Unlock()
	return vs.inDoubt
}

// resolve settles which manifest is on disk, if a failure has left that open. Work
// calls it before writing files, as those of failed attempts would pile up.
func (vs *versions) resolve() error {
	if !vs.doubtful() {
		return nil
	}
	defer vs.janitor.sweep()
	return vs.publish(change{})
}

// prepare comes before a merge or a load writes files.
func (vs *versions) prepare() error {
	if err := vs.resolve(); err != nil {
		return err
	}
	return vs.sign()
}

func listFiles(forest tree.Forest) (files []manifest.File) {
	for r, f := range forest.Files() {
		files = append(files, f.Listed(r.Place))
	}
	return files
}

func (vs *versions) addTable(t *heldTable) {
	vs.install(func(next *version) { next.tables = append([]*heldTable{t}, next.tables...) })
}

// install replaces the current version by an altered copy.
func (vs *versions) install(alter func(next *version)) {
	vs.installMu.Lock()
	defer vs.installMu.Unlock()
	next, old := &version{owner: vs}, vs.current.Load()
	if old != nil {
		next.tables, next.forest, next.settings = old.tables, old.forest, old.settings
	}
	alter(next)
	next.main = next.forest[0]
	vs.janitor.hold(next)
	if vs.current.Store(next); old != nil {
		old.retire()
	}
}

// close retires the last version. No change may follow.
func (vs *versions) close() {
	vs.publishMu.Lock()
	vs.closed = true
	vs.publishMu.Unlock()
	vs.janitor.close(func() {
		if last := vs.current.Swap(nil); last != nil {
			last.retire()
		}
	})
}
