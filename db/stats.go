package db

import (
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/engine"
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
func (d *DB) Stats() Stats { return statsOf(engine.Of(d).Stats()) }

func statsOf(from engine.Stats) Stats {
	stats := Stats{
		Kernels:         from.Kernels,
		Plan:            from.Plan,
		PlanPinned:      from.PlanPinned,
		Workload:        from.Workload,
		MemtableEntries: from.MemtableEntries,
		MemtableBytes:   from.MemtableBytes,
		CacheBytes:      from.CacheBytes,
		Snapshots:       from.Snapshots,
		LoggedBytes:     from.LoggedBytes,
		Syncs:           from.Syncs,
		Flushes:         from.Flushes,
		FlushedBytes:    from.FlushedBytes,
		Compactions:     from.Compactions,
		CompactedBytes:  from.CompactedBytes,
		MovedBytes:      from.MovedBytes,
		CopiedBytes:     from.CopiedBytes,
		ReencodedBytes:  from.ReencodedBytes,
		Busy:            from.Busy,
		StallNanos:      from.StallNanos,
	}
	for _, k := range from.Keyspaces {
		stats.Keyspaces = append(stats.Keyspaces, KeyspaceStats(k))
	}
	for _, l := range from.Levels {
		stats.Levels = append(stats.Levels, LevelStats(l))
	}
	return stats
}
