//go:build !race

package sstable

import (
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

// The race detector makes sync.Pool drop items at random.
func TestCachedReadsDoNotAllocate(t *testing.T) {
	// The larger file has an index of two levels.
	for _, keys := range []int{100, 5000} {
		r := open(t, evenKeys(t, runopt.SSTableWriter{FilterBits: 10}, keys, 1500), newCache(t, 64<<20))
		dst, present, absent := make([]byte, 0, 1500), intKey(50), intKey(51)
		allocs := testing.AllocsPerRun(100, func() {
			if !has(t, r, dst, present) || has(t, r, dst, absent) {
				t.Fatal("wrong answer")
			}
			c := r.NewCursor(run.ForScan, entry.MaxSeq)
			defer c.Close()
			testenv.Check(t, c.Seek(present))
			if b, err := c.Next(20); len(b.Entries) != 20 || err != nil {
				t.Fatalf("read %d entries, error %v", len(b.Entries), err)
			}
		})
		if allocs != 0 {
			t.Errorf("%d keys: two lookups and a scan allocate %v times", keys, allocs)
		}
	}
}
