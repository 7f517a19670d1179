// Package chore describes the work that the store gives to package compaction. It is
// apart so that none of it is a promise to users.
package chore

import (
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// MaxFileBytes is the size at which the deepest levels cut their files.
const MaxFileBytes = 64 << 20

// Env is what picking and merging need to know of the store.
type Env struct {
	Plan costmodel.Plan
	// ForSize compresses SSTables too.
	ForSize bool
	// MemtableBytes is the size of a run at level 0, which scales all levels.
	MemtableBytes int64
	// Snapshots is the sequence numbers of the open snapshots, rising.
	Snapshots []uint64
	// Horizon is a time at or before the "now" of every view that can see the
	// result. What has expired by then may be dropped.
	Horizon int64
	// Keyspaces is those that have not been dropped.
	Keyspaces manifest.Keyspaces
	Dir       *runfile.Dir
	// NextNumber returns a number above all that it has returned before.
	NextNumber func() uint64
	// GiveWay, if set, is called now and then, and returns when the work should go on.
	GiveWay func()
}

// LastLevel is that of the plan.
func (env *Env) LastLevel() int { return len(env.Plan.Levels) - 1 }

// Spec describes a keyspace's files at a level.
func (env *Env) Spec(space entry.Space, level int) runfile.Spec {
	planned, forced := env.Plan.Levels[min(level, env.LastLevel())], env.Plan.Encodings
	return runfile.Spec{
		Space: space, Format: run.Format(planned.Format), FilterBits: planned.FilterBits, ForSize: env.ForSize, Schema: env.Keyspaces.SchemaOf(space),
		KeyEncoding: forced.Key, SequenceEncoding: forced.Sequence, ValueEncoding: forced.Value,
		BufferBytes: int(env.MemtableBytes / 32), // so that the jobs together stay within one memtable's size
	}
}

// FileBytes is the size at which output is cut into files.
func (env *Env) FileBytes(level int) int64 { return min(env.MemtableBytes<<level, MaxFileBytes) }

// Settled reports whether every open snapshot sees all of a file.
func (env *Env) Settled(f *tree.File) bool {
	return len(env.Snapshots) == 0 || f.Info.MaxSeq <= env.Snapshots[0]
}

// Source yields sorted entries, the versions of a key newest first, and none at
// the end. Each stretch is good until the next call.
type Source interface {
	Next() ([]entry.Entry, error)
}
