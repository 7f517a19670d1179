package db

import (
	"log/slog"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/engine"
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

	hostSlot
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

// hostSlot lets the packages above hand in a host, by engine.SetHost.
type hostSlot = engine.HostSlot

func (o *Options) forEngine() engine.Options {
	return engine.Options{
		ReadOnly:     o.ReadOnly,
		Sync:         o.Sync,
		MemtableSize: o.MemtableSize,
		Optimize:     engine.Goal(o.Optimize),
		Plan:         o.Plan,
		NoMmap:       o.NoMmap,
		Logger:       o.Logger,
	}
}

// host returns the host that was handed in, with what that leaves open taken from the options.
func (o *Options) host() engine.Host {
	host := engine.HostOf(&o.hostSlot)
	if host.Now == nil {
		host.Now = o.Now
	}
	if host.MemoryBytes == 0 {
		host.MemoryBytes = o.MemoryLimit
	}
	return host
}
