package engine

import (
	"math"
	"runtime"
	"time"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/vfs"
)

// Host is what a store takes from the world around it. A store in a test or in a
// cluster differs from any other only in this. A zero field is the usual one.
type Host struct {
	// FS holds the store's directory, and its checkpoints.
	FS vfs.FS

	// Now is the clock that keys expire by. Retries and pacing go by the real one.
	Now func() time.Time
	// EarliestNanos returns a Unix time that Now will not go back before, not even after a
	// crash. Merges drop only what had expired by then. Without it, they go by Now alone.
	EarliestNanos func() int64
	// Tick is how often the log is synced and idleness is checked.
	Tick time.Duration

	// MemoryBytes is split into half for memtables, a quarter for the cache, and a quarter
	// for the buffers of flushes, merges and a bulk load.
	MemoryBytes int64
	// Cache takes the place of that quarter. Stores may share one.
	Cache *cache.Cache

	// MergeSlots is how many merges work at once. The usual two let level 0 be relieved
	// while one long merge runs further down.
	MergeSlots int
	// Cores returns how many jobs can run side by side. With fewer, merges pause for flushes.
	Cores func() int

	// Replica says that the writes come from another's log. Whatever that holds must be
	// applied, so a table takes puts that are no records.
	Replica bool
}

const (
	defaultMemoryBytes = 256 << 20
	defaultTick        = 500 * time.Millisecond
	defaultMergeSlots  = 2
)

// withDefaults fills the zero fields. The usual memory has room for four memtables.
func (h Host) withDefaults(memtableBytes int64) Host {
	if h.FS == nil {
		h.FS = vfs.OS{}
	}
	if h.Now == nil {
		h.Now = time.Now
	}
	if h.EarliestNanos == nil {
		h.EarliestNanos = func() int64 { return math.MaxInt64 }
	}
	if h.Tick == 0 {
		h.Tick = defaultTick
	}
	if h.MemoryBytes == 0 {
		h.MemoryBytes = max(defaultMemoryBytes, 4*min(memtableBytes, maxMemtableBytes))
	}
	if h.Cache == nil {
		h.Cache = cache.New(h.MemoryBytes / 4)
	}
	if h.MergeSlots == 0 {
		h.MergeSlots = defaultMergeSlots
	}
	if h.Cores == nil {
		h.Cores = func() int { return runtime.GOMAXPROCS(0) }
	}
	return h
}

// nowNanos returns the Unix time in nanoseconds.
func (h *Host) nowNanos() int64 { return unixNanos(h.Now()) }
