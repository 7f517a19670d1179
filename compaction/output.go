package compaction

import (
	"bytes"
	"context"
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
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
	work        int

	current *runfile.Output
	entries int
	// lastKey is the last key written, kept only while the file is full.
	lastKey []byte
	full    bool
	// tombstones is those not yet written, ordered by start.
	tombstones []entry.Tombstone
}

func newOutput(env *chore.Env, space entry.Space, level int) *output {
	return &output{env: env, spec: env.Spec(space, level), fileBytes: env.FileBytes(level), fileEntries: int(min(max(env.MemtableBytes/64, 1<<14), 1<<20))}
}

func (o *output) additions(added []tree.Addition, to tree.Place) []tree.Addition {
	for _, f := range o.files {
		added = append(added, tree.Addition{Place: to, File: f})
	}
	return added
}

// write writes what keep lets through of sources, and ends the last file. On an
// error it removes every file of the output.
func (o *output) write(ctx context.Context, sources chore.Source, keep *retention) error {
	o.tombstones = keep.tombstones
	err := o.copy(ctx, sources, keep)
	if err == nil {
		err = o.cut(nil)
	}
	if err != nil {
		o.abandon()
	}
	return err
}

func (o *output) abandon() {
	if o.current != nil {
		o.current.Abort()
	}
	o.env.Dir.Discard(o.files)
}

func (o *output) copy(ctx context.Context, sources chore.Source, keep *retention) (err error) {
	// The values point into mapped files until the writer has copied them.
	defer fault.Catch(&err, "a run that was being merged", debug.SetPanicOnFault(true))
	sections, _ := sources.(*merge.Iter)
	for {
		if o.work >= cancelBytes {
			if o.env.GiveWay != nil {
				o.env.GiveWay()
			}
			if o.work = 0; ctx.Err() != nil {
				return context.Cause(ctx)
			}
		}
		if sections != nil {
			if copied, err := o.copySection(sections, keep); err != nil {
				return err
			} else if copied {
				continue
			}
		}
		stretch, err := sources.Next()
		if err != nil || len(stretch) == 0 {
			return err
		}
		o.work += len(stretch) * (entryWorkBytes + len(stretch[0].Value))
		for stretch = keep.keep(stretch); len(stretch) > 0 && err == nil; {
			n := min(len(stretch), merge.MaxBlock)
			if err = o.prepare(stretch[0].Key); err == nil {
				err = o.current.Add(stretch[:n])
				o.added(stretch[:n])
			}
			stretch = stretch[n:]
		}
		if err != nil {
			return err
		}
	}
}

// copySection copies the next section without decoding its values, if it overlaps
// nothing and all of it is to be kept.
func (o *output) copySection(sources *merge.Iter, keep *retention) (copied bool, err error) {
	section, err := sources.PeekSection()
	if section == nil || o.spec.Format == run.SSTable || o.recode {
		return false, err
	}
	outline, err := section.Outline()
	if err != nil || !keep.keepsAll(outline) {
		return false, err
	}
	if err := o.prepare(outline[0].Key); err != nil {
		return false, err
	}
	copier, ok := o.current.Writer.(run.Copier)
	if !ok || !copier.Accepts(section) {
		return false, nil
	}
	sizeBytes, err := copier.Copy(section, keep.keep(outline))
	o.added(outline)
	o.copiedBytes, o.work = o.copiedBytes+sizeBytes, o.work+int(sizeBytes)+len(outline)*entryWorkBytes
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

func (o *output) added(entries []entry.Entry) {
	o.entries += len(entries)
	if o.full = o.entries >= o.fileEntries || o.current.SizeBytes() >= o.fileBytes; o.full {
		o.lastKey = append(o.lastKey[:0], entries[len(entries)-1].Key...)
	}
}

func (o *output) start() (err error) {
	if o.current == nil {
		o.current, err = o.env.Dir.Create(o.env.NextNumber(), o.spec)
	}
	return err
}

// cut ends the current file before the key end, or for good if that is nil.
// Tombstones that reach across are split, so the files of a run never overlap.
func (o *output) cut(end []byte) error {
	var mine, carried []entry.Tombstone
	for len(o.tombstones) > 0 && entry.Below(o.tombstones[0].Start, end) {
		t := o.tombstones[0]
		if o.tombstones = o.tombstones[1:]; entry.CompareEnds(t.End, end) > 0 {
			carried = append(carried, entry.Tombstone{Span: entry.Span{Start: end, End: t.End}, Seq: t.Seq})
			t.End = end
		}
		mine = append(mine, t)
	}
	if len(carried) > 0 {
		o.tombstones = append(carried, o.tombstones...)
	}
	if o.current == nil && len(mine) == 0 {
		return nil
	}
	if err := o.start(); err != nil {
		return err
	}
	f, err := o.current.Commit(mine)
	if o.current, o.entries, o.full = nil, 0, false; err == nil {
		o.files = append(o.files, f)
	}
	return err
}
