package db

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/vfs"
)

// Options configures Open. The zero value gives the defaults.
type Options struct {
	// ReadOnly opens an existing store without writing anything. Several
	// readers may have a store open at once, but not beside a writer.
	ReadOnly bool
	// Sync makes every write wait for the disk. Concurrent writers share syncs.
	Sync bool
	// MemoryLimit is the bytes for memtables, caches, indexes and compaction, at
	// least 1 MiB. The default is 256 MiB, or four times MemtableSize if that is
	// more. Mapped files count as the system's page cache, and are not covered.
	MemoryLimit int64
	// MemtableSize is the bytes of recent writes that are gathered in memory for
	// one flush: at most half of MemoryLimit, and at most 1 GiB. The default is
	// a quarter of MemoryLimit.
	MemtableSize int64
	// Optimize is ForSpeed or ForSize. Zero keeps the store's last choice, which
	// is ForSpeed at first. It picks the variant of VEST below level 0, unless
	// a plan is set or pinned, and whether SSTables are compressed.
	Optimize Goal
	// Plan sets the format, policy and filter of each level, until Close. With nil,
	// the store follows the plan of DB.PinPlan, or else plans for itself. Files that
	// do not fit are rewritten in the background.
	Plan *costmodel.Plan
	// NoMmap uses read and write calls in place of mapped files. It is slower,
	// but suits network disks, and no disk fault can then reach the caller's code
	// through an iterator's slices.
	NoMmap bool
	// Logger is told of flushes, compactions and background errors. Nil is silent.
	Logger *slog.Logger
	// Now is the clock that keys expire by, for tests. It must be safe for concurrent
	// use, and should not go back: keys that had expired may then be seen again.
	// Nil is time.Now.
	Now func() time.Time
}

// Goal is what a store favours when it encodes its files.
type Goal uint8

// The goals.
const (
	// ForSpeed keeps every value readable on its own.
	ForSpeed Goal = iota + 1
	// ForSize makes files as small as it can, at a cost in read speed.
	ForSize
)

const (
	defaultMemoryLimit = 256 << 20
	minMemoryLimit     = 1 << 20
	maxMemtableSize    = 1 << 30
)

// config is Options with the defaults filled in, and what tests replace.
type config struct {
	Options
	path string
	fs   vfs.FS
	// tick is how often the log is synced and idleness is checked.
	tick time.Duration
}

func newConfig(dir string, opts *Options) (*config, error) {
	c := &config{path: dir, fs: vfs.OS{}, tick: 500 * time.Millisecond}
	if opts != nil {
		c.Options = *opts
	}
	if c.MemoryLimit == 0 {
		c.MemoryLimit = max(defaultMemoryLimit, 4*min(c.MemtableSize, maxMemtableSize))
	}
	if c.MemtableSize == 0 {
		c.MemtableSize = min(c.MemoryLimit/4, maxMemtableSize)
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	switch most := min(c.MemoryLimit/2, maxMemtableSize); {
	case dir == "":
		return nil, fmt.Errorf("colom: the store's directory is an empty string")
	case c.MemoryLimit < minMemoryLimit:
		return nil, fmt.Errorf("colom: MemoryLimit is %d bytes; it must be at least %d", c.MemoryLimit, minMemoryLimit)
	case c.MemtableSize < 0 || c.MemtableSize > most:
		return nil, fmt.Errorf("colom: MemtableSize is %d bytes; with this MemoryLimit it must be from 1 to %d", c.MemtableSize, most)
	case c.Optimize > ForSize:
		return nil, fmt.Errorf("colom: Optimize is %d; it must be ForSpeed, ForSize or zero", c.Optimize)
	case c.Plan != nil:
		c.Plan = clonePlan(*c.Plan)
		return c, c.Plan.Validate()
	}
	return c, nil
}

// now returns the Unix time in nanoseconds.
func (c *config) now() int64 { return unixNanos(c.Now()) }

func clonePlan(plan costmodel.Plan) *costmodel.Plan {
	plan.Levels = slices.Clone(plan.Levels)
	return &plan
}

// The memory limit is split into half for memtables, a quarter for the cache,
// and a quarter for the buffers of flushes, compactions and a bulk load.

// maxMemtables is how many memtables may be in use, the active one included.
func (c *config) maxMemtables() int { return int(min(c.MemoryLimit/2/c.MemtableSize, 4)) }

func (c *config) cacheBytes() int64 { return c.MemoryLimit / 4 }
