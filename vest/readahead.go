package vest

import (
	"time"

	"github.com/colomdb/colom/internal/base/vfs"
)

// A mapping is marked as random, as the system would otherwise read up to
// megabytes around each value that is not cached. This file asks for what is
// worth reading ahead instead. All of it is hints: none changes a result. That is why
// readers update cold and fastChecks without a lock, and may undo one another's updates.

const (
	// A page that takes longer than this to check came from the disk.
	coldCheck = 30 * time.Microsecond
	// indexChunkBytes of keys, filter or checksums are read at a time. That takes
	// little longer than a page does, and other lookups will need the rest.
	indexChunkBytes = 128 << 10
	// A scan reads ahead once it has covered this much, and then as much as it has covered.
	coldScanBytes, warmScanBytes = 16 << 10, 256 << 10
	maxReadAheadBytes            = 4 << 20
)

func (p *pages) willRead(offset, end int64) {
	offset = max(offset, 0)
	end = min(end, int64(len(p.mapped)))
	if offset < end {
		p.mapping.Advise(int(offset), int(end-offset), vfs.WillRead)
	}
}

func (p *pages) isChecked(offset int64) bool {
	n := offset >> pageShift
	return p.checked[n>>5].Load()&(1<<(n&31)) != 0
}

// announce starts reading a range that has not been used yet, so that the reads
// of several ranges overlap.
func (p *pages) announce(offset int64, sizeBytes int) {
	if sizeBytes > 0 && !p.isChecked(offset) {
		p.willRead(offset, offset+int64(sizeBytes))
	}
}

// announceIndex is announce for keys and filters, with their neighbours.
func (p *pages) announceIndex(offset int64, sizeBytes int) {
	if p.cold.Load() && !p.isChecked(offset) {
		p.willRead(offset&^(indexChunkBytes-1), (offset+int64(sizeBytes)+indexChunkBytes-1)&^(indexChunkBytes-1))
	}
}

// checkFirst checks page n on its first use, which goes on up to end.
func (p *pages) checkFirst(n, end int64) {
	cold := p.cold.Load()
	if cold && end > (n+1)<<pageShift && !p.isChecked(max(n-1, 0)<<pageShift) {
		p.willRead(n<<pageShift, end)
	}
	start := time.Now()
	p.checkMapped(n)
	// The pages after the first of a range were read along with it, and prove nothing.
	if time.Since(start) > coldCheck {
		p.cold.Store(true)
		p.fastChecks.Store(0)
		return
	}
	if !cold {
		return
	}
	fastChecks := p.fastChecks.Add(1)
	if fastChecks > 2*indexChunkBytes/pageBytes {
		p.cold.Store(false)
	}
}

// readAhead follows a cursor through the heaps of a file.
type readAhead struct {
	// origin is where the cursor set out, and reach how far from there has been asked for.
	origin, reach int64
	started       bool
}

// advance notes that the cursor has got to position, going in the direction of step.
func (a *readAhead) advance(p *pages, position, step int64) {
	if !a.started {
		*a = readAhead{origin: position, started: true}
	}
	covered := (position - a.origin) * step
	if covered < coldScanBytes {
		return
	}
	farAhead := covered+min(covered, maxReadAheadBytes)/2 < a.reach
	if farAhead || p.mapped == nil {
		return
	}
	if covered < warmScanBytes && !p.cold.Load() {
		return
	}
	from := max(a.reach, covered)
	a.reach = covered + min(2*covered, maxReadAheadBytes)
	near := a.origin + step*from
	far := a.origin + step*a.reach
	p.willRead(min(near, far), max(near, far))
}
