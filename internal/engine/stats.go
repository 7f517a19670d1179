package db

import (
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/simd"
)

// Stats describes a store at one moment. Counters start at zero on Open.
type Stats struct {
	// Kernels names the search kernels in use: avx512, avx2 or portable.
	Kernels string `json:"kernels"`
	// Plan is the plan that flushes and compactions follow.
	Plan costmodel.Plan `json:"plan"`
	// PlanPinned says that the store has a plan from DB.PinPlan.
	PlanPinned bool `json:"plan_pinned"`
	// Workload is the store's recent operations, of which older ones count less. It
	// outlasts Close.
	Workload costmodel.Workload `json:"workload"`
	// Keyspaces has the default keyspace, and then the others from the oldest.
	Keyspaces []KeyspaceStats `json:"keyspaces"`
	// Levels has an element for each level of the plan, and for any level
	// below those that still holds files.
	Levels []LevelStats `json:"levels"`

	// MemtableEntries counts the writes that are not yet in a run.
	MemtableEntries int64 `json:"memtable_entries"`
	// MemtableBytes is the memory that those writes take.
	MemtableBytes int64 `json:"memtable_bytes"`
	// CacheBytes is the memory that indexes and cached pages take.
	CacheBytes int64 `json:"cache_bytes"`
	// Snapshots counts the open snapshots.
	Snapshots int `json:"snapshots"`

	// LoggedBytes counts the bytes appended to the log, and Syncs the times
	// that it was made durable.
	LoggedBytes int64 `json:"logged_bytes"`
	Syncs       int64 `json:"syncs"`
	// Flushes counts the memtables written out, and FlushedBytes their files.
	Flushes      int64 `json:"flushes"`
	FlushedBytes int64 `json:"flushed_bytes"`
	// Compactions counts finished compactions. CompactedBytes is what they
	// wrote, and MovedBytes the files that they moved down without rewriting.
	Compactions    int64 `json:"compactions"`
	CompactedBytes int64 `json:"compacted_bytes"`
	MovedBytes     int64 `json:"moved_bytes"`
	// Of CompactedBytes, CopiedBytes is sections that were not decoded, and
	// ReencodedBytes the rest.
	CopiedBytes    int64 `json:"copied_bytes"`
	ReencodedBytes int64 `json:"reencoded_bytes"`
	// Busy says that a flush or a compaction is running or due.
	Busy bool `json:"busy"`
	// StallNanos is the time that writers have waited for background work.
	StallNanos int64 `json:"stall_nanos"`
}

// KeyspaceStats describes the runs of one keyspace, as LevelStats does those of a level.
type KeyspaceStats struct {
	// Name is empty for the default keyspace.
	Name      string `json:"name"`
	Entries   int64  `json:"entries"`
	SizeBytes int64  `json:"size_bytes"`
}

// LevelStats describes one level of the tree, over all keyspaces.
type LevelStats struct {
	Runs      int `json:"runs"`
	VESTFiles int `json:"vest_files"`
	// CompactFiles is those of VESTFiles that are of the compact variant.
	CompactFiles int `json:"compact_files"`
	SSTableFiles int `json:"sstable_files"`
	// Entries counts stored versions, deletes included.
	Entries int64 `json:"entries"`
	// SizeBytes is the size of the files, and RawBytes that of the keys and
	// values in them before encoding.
	SizeBytes int64 `json:"size_bytes"`
	RawBytes  int64 `json:"raw_bytes"`
}

// Stats describes the store. It never waits for a writer. After Close, only the
// counters and the plan are set.
func (d *DB) Stats() Stats {
	s := d.scheduler
	s.mu.Lock()
	stats := s.counters
	stats.Plan, stats.Busy = *clonePlan(s.plan), s.busy()
	s.mu.Unlock()
	stats.Kernels, stats.Snapshots = simd.Kernels(), d.snapshots.count()
	stats.LoggedBytes, stats.Syncs = d.committer.log.Counters()
	v, ok := d.versions.pin()
	if !ok {
		return stats
	}
	defer v.release()
	stats.CacheBytes = d.versions.janitor.dir.CacheBytes()
	for _, t := range v.tables {
		writes, sizeBytes := t.Size()
		stats.MemtableEntries += writes
		stats.MemtableBytes += sizeBytes
	}
	for _, k := range append(manifest.Keyspaces{{}}, v.settings.Keyspaces...) {
		runs := v.tree(k.Space)
		stats.Keyspaces = append(stats.Keyspaces, KeyspaceStats{k.Name, runs.Entries(), runs.SizeBytes()})
	}
	stats.Levels = make([]LevelStats, len(stats.Plan.Levels))
	for _, t := range v.forest {
		for _, r := range t {
			stats.Levels = append(stats.Levels, make([]LevelStats, max(r.Level+1-len(stats.Levels), 0))...)
			stats.Levels[r.Level].add(r)
		}
	}
	return stats
}

func (l *LevelStats) add(r *tree.Run) {
	l.Runs++
	for _, f := range r.Files {
		if f.Format == run.SSTable {
			l.SSTableFiles++
		} else {
			l.VESTFiles++
		}
		if f.Format == run.CompactVEST {
			l.CompactFiles++
		}
		l.Entries += f.Info.Entries
		l.SizeBytes += f.SizeBytes
		l.RawBytes += f.Info.RawBytes
	}
}
