package engine

import (
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/simd"
)

// Stats describes a store at one moment. db.Stats describes each field.
type Stats struct {
	Kernels    string
	Plan       costmodel.Plan
	PlanPinned bool
	Workload   costmodel.Workload
	Keyspaces  []KeyspaceStats
	Levels     []LevelStats

	MemtableEntries, MemtableBytes, CacheBytes int64
	Snapshots                                  int

	LoggedBytes, Syncs                      int64
	Flushes, FlushedBytes                   int64
	Compactions, CompactedBytes, MovedBytes int64
	CopiedBytes, ReencodedBytes             int64
	Busy                                    bool
	StallNanos                              int64
}

// KeyspaceStats converts to a db.KeyspaceStats.
type KeyspaceStats struct {
	Name               string
	Entries, SizeBytes int64
}

// LevelStats converts to a db.LevelStats.
type LevelStats struct {
	Runs, VESTFiles, CompactFiles, SSTableFiles int
	Entries, SizeBytes, RawBytes                int64
}

// Stats describes the store. After Close, only the counters and the plan are set.
func (s *Store) Stats() Stats {
	// The gate is asked before and after the totals. If it knows of no work both times, they
	// lack nothing that was under way, and tell of no flush whose merge is still running.
	wasBusy := s.gate.state().busy()
	flushes := s.flusher.totals()
	merges := s.compactor.totals()
	chosen := s.tuner.chosen.Load()
	gate := s.gate.state()
	stats := Stats{
		Kernels:        simd.Kernels(),
		Plan:           *clonePlan(chosen.plan),
		PlanPinned:     chosen.pinned,
		Workload:       chosen.workload,
		Snapshots:      s.snapshots.count(),
		Flushes:        flushes.flushes,
		FlushedBytes:   flushes.writtenBytes,
		Compactions:    merges.merges,
		CompactedBytes: merges.writtenBytes,
		MovedBytes:     merges.movedBytes,
		CopiedBytes:    merges.copiedBytes,
		ReencodedBytes: merges.writtenBytes - merges.copiedBytes,
		Busy:           wasBusy || gate.busy(),
		StallNanos:     int64(gate.stallTime),
	}
	stats.LoggedBytes, stats.Syncs = s.versions.log.Counters()
	v, ok := s.versions.pin()
	if !ok {
		return stats
	}
	defer v.release()
	stats.CacheBytes = s.versions.janitor.runs.CacheBytes()
	stats.describe(v.version)
	return stats
}

func (stats *Stats) describe(v *version) {
	for _, t := range v.memtables {
		writes, sizeBytes := t.Size()
		stats.MemtableEntries += writes
		stats.MemtableBytes += sizeBytes
	}
	withDefault := append(manifest.Keyspaces{{}}, v.settings.Keyspaces...)
	for _, k := range withDefault {
		runs := v.tree(k.Space)
		stats.Keyspaces = append(stats.Keyspaces, KeyspaceStats{Name: k.Name, Entries: runs.Entries(), SizeBytes: runs.SizeBytes()})
	}
	stats.Levels = make([]LevelStats, len(stats.Plan.Levels))
	for _, runs := range v.forest {
		for _, r := range runs {
			for len(stats.Levels) <= r.Level {
				stats.Levels = append(stats.Levels, LevelStats{})
			}
			stats.Levels[r.Level].add(r)
		}
	}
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
