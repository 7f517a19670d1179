package compaction

import (
	"bytes"
	"context"
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/merge"
)

const (
	// A merge looks at its context after each cancelBytes of work. A small job so
	// runs to its end, and a store that is only ever open briefly still compacts.
	cancelBytes    = 4 << 20
	entryWorkBytes = 256
)

// output cuts what a job keeps into files.
type output struct {
	env       *chore.Env
	spec      runfile.Spec
	fileBytes int64
	// fileEntries bounds the memory in which a file's filter is built.
	fileEntries int
	files       []*tree.File

	// recode forbids copying sections. copiedBytes counts those that were copied.
	recode      bool
	copiedBytes int64
	// work is what has been done, in bytes, since the last look at the context.
	work int

	// current is the file that is being written, or nil. entries counts what it holds.
	current *runfile.Output
	entries int
	// lastKey is the last key written, kept only while the file is full.
	lastKey []byte
	full    bool
	// tombstones is those not yet written, ordered by start.
	tombstones []entry.Tombstone

	// check is used only with invariants.
	check orderCheck
}

func newOutput(env *chore.Env, space entry.Space, level int) *output {
	return &output{
		env:         env,
		spec:        env.Spec(space, level),
		fileBytes:   env.FileBytes(level),
		fileEntries: int(min(max(env.MemtableBytes/64, 1<<14), 1<<20)),
	}
}

// additions appends the files that have been written to added, as part of the run to.
func (o *output) additions(added []tree.Addition, to tree.Place) []tree.Addition {
	for _, f := range o.files {
		added = append(added, tree.Addition{Place: to, File: f})
	}
	return added
}

// write writes what keep lets through of sources, and ends the last file. On an
// error it removes every file of the output.
func (o *output) write(ctx context.Context, sources chore.Source, rules *retention) error {
	o.tombstones = rules.tombstones
	err := o.copy(ctx, sources, rules)
	if err == nil {
		err = o.cut(nil)
	}
	if err != nil {
		o.abandon()
	}
	return err
}

// abandon removes every file of the output.
func (o *output) abandon() {
	if o.current != nil {
		o.current.Abort()
	}
	o.env.Dir.Discard(o.files)
}

// copy reads sources to their end, and leaves the last file open.
func (o *output) copy(ctx context.Context, sources chore.Source, rules *retention) (err error) {
	// The values point into mapped files until the writer has copied them.
	defer fault.Catch(&err, "a run that was being merged", debug.SetPanicOnFault(true))
	merged, _ := sources.(*merge.Iter) // only that has sections which can be copied
	if invariants.Enabled {
		o.check = orderCheck{merged: merged}
	}
	for {
		if o.work >= cancelBytes {
			if err := o.pause(ctx); err != nil {
				return err
			}
		}
		if merged != nil {
			copied, err := o.copySection(merged, rules)
			if err != nil {
				return err
			}
			if copied {
				continue
			}
		}
		stretch, err := sources.Next()
		if err != nil || len(stretch) == 0 {
			return err
		}
		o.work += len(stretch) * (entryWorkBytes + len(stretch[0].Value))
		kept := rules.keep(stretch)
		// A file can end only between two pieces, so a long stretch goes in several.
		for len(kept) > 0 {
			piece := kept[:min(len(kept), merge.MaxBlock)]
			if invariants.Enabled {
				o.check.assertEntries(piece)
			}
			if err := o.prepare(piece[0].Key); err != nil {
				return err
			}
			if err := o.current.Add(piece); err != nil {
				return err
			}
			o.added(piece)
			kept = kept[len(piece):]
		}
	}
}

// pause lets other work go first. That may take long, so the context is looked at after it.
func (o *output) pause(ctx context.Context) error {
	if o.env.GiveWay != nil {
		o.env.GiveWay()
	}
	o.work = 0
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return nil
}

// copySection copies the next section without decoding its values, if it overlaps
// nothing and all of it is to be kept.
func (o *output) copySection(sources *merge.Iter, rules *retention) (copied bool, err error) {
	section, err := sources.PeekSection()
	if section == nil || o.spec.Format == run.SSTable || o.recode {
		return false, err
	}
	outline, err := section.Outline()
	if err != nil || !rules.keepsAll(outline) {
		return false, err
	}
	if invariants.Enabled {
		o.check.watchSection(outline)
	}
	if err := o.prepare(outline[0].Key); err != nil {
		return false, err
	}
	copier, ok := o.current.Writer.(run.Copier)
	if !ok {
		return false, nil
	}
	accepted := copier.Accepts(section)
	if !accepted {
		return false, nil
	}
	// Only now is keep shown the entries in earnest. Had the section been turned down
	// after that, they would come again, decoded, and seem to shadow themselves.
	kept := rules.keep(outline)
	if invariants.Enabled {
		invariants.Assert(len(kept) == len(outline), "a section is copied whole, though not all of it is kept")
		o.check.assertEntries(kept)
	}
	sizeBytes, err := copier.Copy(section, kept)
	o.added(outline)
	o.copiedBytes += sizeBytes
	o.work += int(sizeBytes) + len(outline)*entryWorkBytes
	sources.SkipSection()
	return true, err
}

// prepare leaves o.current open for entries that start with key.
func (o *output) prepare(key []byte) error {
	// All versions of a key stay in one file, so that they move together.
	if o.full && !bytes.Equal(key, o.lastKey) {
		if err := o.cut(bytes.Clone(key)); err != nil {
			return err
		}
	}
	return o.start()
}

// added notes entries that the current file has taken.
func (o *output) added(entries []entry.Entry) {
	o.entries += len(entries)
	o.full = o.entries >= o.fileEntries || o.current.SizeBytes() >= o.fileBytes
	if o.full {
		o.lastKey = append(o.lastKey[:0], entries[len(entries)-1].Key...)
	}
}

// start creates a file, unless one is open.
func (o *output) start() (err error) {
	if o.current == nil {
		o.current, err = o.env.Dir.Create(o.env.NextNumber(), o.spec)
	}
	return err
}

// cut ends the current file before the key end, or for good if that is nil.
func (o *output) cut(end []byte) error {
	tombstones := o.takeTombstones(end)
	if o.current == nil && len(tombstones) == 0 {
		return nil
	}
	if err := o.start(); err != nil {
		return err
	}
	f, err := o.current.Commit(tombstones)
	// A Commit that fails removes its file, so there is none to abort either way.
	o.current = nil
	o.entries = 0
	o.full = false
	if err != nil {
		return err
	}
	if invariants.Enabled {
		o.check.assertFile(f)
	}
	o.files = append(o.files, f)
	return nil
}

// takeTombstones removes and returns what the tombstones hold before end. Those that
// reach across are split, so the files of a run never overlap.
func (o *output) takeTombstones(end []byte) (taken []entry.Tombstone) {
	var carried []entry.Tombstone
	for len(o.tombstones) > 0 && entry.Below(o.tombstones[0].Start, end) {
		t := o.tombstones[0]
		o.tombstones = o.tombstones[1:]
		if entry.CompareEnds(t.End, end) > 0 {
			carried = append(carried, entry.Tombstone{Span: entry.Span{Start: end, End: t.End}, Seq: t.Seq})
			t.End = end
		}
		taken = append(taken, t)
	}
	// The carried ones start at end, and the others no earlier, so the order holds.
	if len(carried) > 0 {
		o.tombstones = append(carried, o.tombstones...)
	}
	return taken
}
