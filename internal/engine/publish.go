package engine

import (
	"maps"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// change is a step from one manifest to the next.
type change struct {
	edit tree.Edit
	// flushed is the memtable that the edit replaces, if any.
	flushed *heldMemtable
	// amend, if set, changes the manifest's other fields.
	amend func(*manifest.State)
	// newEpoch says that it changes what the store holds, which otherwise only logged writes do.
	newEpoch bool
	// show, if set, is given the step that makes the change visible, and must take it.
	show func(install func())
}

// publish makes a change durable, and then visible. It takes over the files that
// the edit wrote, whatever the outcome.
func (vs *versions) publish(c change) error {
	vs.publishMu.Lock()
	defer vs.publishMu.Unlock()
	return vs.publishLocked(c)
}

func (vs *versions) publishLocked(c change) error {
	invariants.AssertHeld(&vs.publishMu)
	// Only a holder of the lock changes the forest, so this is that of the manifest.
	forest, err := vs.current.Load().forest.Apply(c.edit)
	if err != nil {
		vs.janitor.discard(c.edit.Written())
		return err
	}
	state := vs.nextState(c)
	// A keyspace may have been dropped, just now or while the files were written.
	maps.DeleteFunc(forest, func(space entry.Space, _ tree.Tree) bool { return !state.Keyspaces.Has(space) })
	written := vs.discardDropped(c.edit.Written(), state.Keyspaces)
	state.Files = listFiles(forest)
	if err := vs.record(&state, written); err != nil {
		return err
	}
	if c.newEpoch {
		vs.log.Follow(state.Epoch) // before the change is visible, and so before any write that knows of it
	}
	// A reader finds the entries of a flush in the memtable or in its runs, never in neither.
	install := func() {
		vs.install(func(next *version) {
			next.forest = forest
			next.settings = state.Settings
			next.memtables = slices.DeleteFunc(slices.Clone(next.memtables), func(t *heldMemtable) bool { return t == c.flushed })
		})
	}
	if c.show != nil {
		c.show(install)
	} else {
		install()
	}
	return nil
}

// nextState returns the manifest after a change, but for its files. vs.publishMu is held.
func (vs *versions) nextState(c change) manifest.State {
	state := vs.state
	state.Tag = vs.tag
	state.UpgradedAt = vs.upgradedAt
	if c.newEpoch {
		// A number is never used twice, not even after a manifest that was left in doubt.
		state.Epoch = vs.nextNumber()
	}
	state.NextNumber = vs.numbers.Load()
	if c.flushed != nil {
		state.FirstLog = c.flushed.logNumber + 1
		state.FlushedSeq = c.flushed.lastSeq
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

// discardDropped returns those of the new files whose keyspace exists, and discards the rest.
func (vs *versions) discardDropped(written []*tree.File, keyspaces manifest.Keyspaces) []*tree.File {
	var kept, dropped []*tree.File
	for _, f := range written {
		if keyspaces.Has(f.Info.Space) {
			kept = append(kept, f)
		} else {
			dropped = append(dropped, f)
		}
	}
	vs.janitor.discard(dropped)
	return kept
}

// record replaces the manifest on disk by one that adds the written files. vs.publishMu is held.
//
// After a failure that leaves open which manifest is on disk, the files of both must stay.
// The new ones are removed only when a later manifest, which lacks them, has succeeded.
func (vs *versions) record(state *manifest.State, written []*tree.File) error {
	unsure, err := manifest.Publish(vs.dir, state)
	switch {
	case err != nil && !unsure:
		vs.janitor.discard(written)
		return err
	case err != nil:
		for _, f := range written {
			_ = f.Close() // it was only ever read
		}
		vs.inDoubt = true
		vs.unsure = append(vs.unsure, written...)
		return err
	}
	for _, f := range vs.unsure {
		vs.janitor.remove(f.Name())
	}
	vs.inDoubt = false
	vs.unsure = nil
	vs.state = *state
	vs.signed.Store(true)
	vs.namedLog.Store(lastNamedLog(state))
	return nil
}

// lastNamedLog returns the newest log that a manifest names or has done with.
func lastNamedLog(state *manifest.State) uint64 {
	last := max(state.FirstLog, 1) - 1
	for _, number := range state.Logs {
		last = max(last, number)
	}
	return last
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
		return fault.ErrClosed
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

// settle publishes the manifest again, if a failure has left open which is on disk. Work
// calls it before writing files, as those of failed attempts would pile up.
func (vs *versions) settle() error {
	if !vs.doubtful() {
		return nil
	}
	defer vs.janitor.sweep()
	return vs.publish(change{})
}

// prepare comes before a merge or a load writes files.
func (vs *versions) prepare() error {
	if err := vs.settle(); err != nil {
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
