package db

import (
	"context"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
)

// Flush writes all earlier writes to runs, which also makes them durable. The
// store does this by itself; Flush is for tests and tools. After an I/O error, a
// Flush that succeeds means that the store takes writes again.
func (d *DB) Flush() error { return engine.Of(d).Flush() }

// Compact flushes, merges all that the default keyspace holds of r into one run, and frees
// the old files before it returns. Files that an open iterator still reads are
// freed when it is closed. If ctx ends first, the data is left as it was.
//
// Writes go on meanwhile, and are not part of the merge. If there were any, the store
// may by itself take up a merge that was cancelled. Calls of Compact take turns.
func (d *DB) Compact(ctx context.Context, r Range) error { return d.main.Compact(ctx, r) }

// Compact is [DB.Compact] in the keyspace.
func (k *Keyspace) Compact(ctx context.Context, r Range) error {
	return k.inner().Compact(ctx, entry.Span(r))
}

// Checkpoint makes dir, which must be absent or empty, a store of its own that
// holds exactly the writes made before some moment of the call. Writes go on
// meanwhile. The checkpoint is durable when the call returns. One that a crash
// interrupts is not there, or is refused as unfinished.
//
// Runs are hard links where the file system allows, and copies otherwise. A link
// takes no space, but shares the fate of the original's disk blocks. Checkpoint
// writes nothing to the store itself, so it also works on one that is read-only
// or whose disk is full. A read-only store of format 1 gives a checkpoint of format 1.
func (d *DB) Checkpoint(dir string) error { return engine.Of(d).Checkpoint(dir) }

// PinPlan makes the store follow plan from now on, and whenever it is opened without
// Options.Plan. With nil, it plans for itself again. Files that do not fit are
// rewritten in the background. A plan in Options comes first, until Close.
func (d *DB) PinPlan(plan *costmodel.Plan) error { return engine.Of(d).PinPlan(plan) }
