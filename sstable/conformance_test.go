package sstable

import (
	"io"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

func TestConformsWithAmpleCache(t *testing.T) { conform(t, 64<<20, false) }

// Blocks are evicted while cursors are on them, and large ones are never cached.
func TestConformsCompressedWithTinyCache(t *testing.T) { conform(t, 160<<10, true) }

func conform(t *testing.T, cacheBytes int64, compress bool) {
	cache := newCache(t, cacheBytes)
	runtest.Run(t, runtest.Format{
		NewWriter: func(w io.Writer, space entry.Space, filterBits int) run.Writer {
			return NewWriter(w, runopt.SSTableWriter{Space: space, FilterBits: filterBits, Compress: compress})
		},
		Open: func(file *vfs.PooledFile) (run.Reader, error) { return Open(file, cache) },
	})
	if size := cache.SizeBytes(); size != 0 {
		t.Errorf("the cache holds %d bytes of closed files", size)
	}
}
