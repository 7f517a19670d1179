package engine

import (
	"sync/atomic"

	"github.com/colomdb/colom/costmodel"
)

// meter counts reads for the tuner. It is spread over cache lines as pins are, so
// that readers do not contend. Writes need no count: they have sequence numbers.
type meter [shards]readCounts

type readCounts struct {
	_                             [96]byte // the array is not aligned, so this is more than a line
	hits, misses, ranges, scanned atomic.Int64
}

func (m *meter) mine() *readCounts { return &m[myShard()] }

// take returns the reads since the last call.
func (m *meter) take() (w costmodel.Workload) {
	for i := range m {
		c := &m[i]
		w.Hits += float64(c.hits.Swap(0))
		w.Misses += float64(c.misses.Swap(0))
		w.Ranges += float64(c.ranges.Swap(0))
		w.ScannedEntries += float64(c.scanned.Swap(0))
	}
	return w
}
