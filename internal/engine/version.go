package engine

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/memtable"
)

// heldMemtable is a memtable, with its log and the count of versions that hold it.
type heldMemtable struct {
	*memtable.Table
	logNumber uint64
	// lastSeq is set when the table is frozen.
	lastSeq uint64
	users   atomic.Int32
}

// version is the memtables and runs of the store at one time. It is immutable,
// and all that it names stays open for as long as it is pinned.
type version struct {
	memtables []*heldMemtable // newest first
	main      tree.Tree       // forest[0]
	forest    tree.Forest
	settings  manifest.Settings
	owner     *versions

	// draining counts the shards of a retired version that still hold pins.
	draining atomic.Int32
	// pins is spread over cache lines, so that readers on different cores do
	// not contend. Each is a count, and the retired bit.
	pins [shards]shardCounter
}

const retired = 1 << 62

// pin keeps a version open until it is released.
type pin struct {
	*version
	count *shardCounter
}

func (v *version) tree(space entry.Space) tree.Tree {
	if space == 0 {
		return v.main
	}
	return v.forest[space]
}

// pin returns the current version. It takes no lock. ok is false after Close.
//
// A count is raised only while it lacks the retired bit, so retire either sees the pin or
// has come first. In that case a newer version is current already, and the next try gets it.
func (vs *versions) pin() (_ pin, ok bool) {
	shard := myShard()
	for {
		v := vs.current.Load()
		if v == nil {
			return pin{}, false
		}
		count := &v.pins[shard]
		if n := count.Load(); n&retired == 0 && count.CompareAndSwap(n, n+1) {
			return pin{v, count}, true
		}
	}
}

func (p pin) release() {
	left := p.count.Add(-1)
	if left == retired {
		p.drained()
	}
}

// retire refuses further pins, and frees v once the last is released. v is no
// longer current. Each shard is reported as drained once: here if it has no pins, and
// otherwise by the release of its last.
func (v *version) retire() {
	v.draining.Store(shards)
	for i := range v.pins {
		pins := v.pins[i].Add(retired)
		if pins == retired {
			v.drained()
		}
	}
}

func (v *version) drained() {
	left := v.draining.Add(-1)
	if left == 0 {
		v.owner.janitor.drop(v)
	}
}

// assertOrdered checks that the memtables are newest first. Those that a reader has
// recovered have no log.
func (v *version) assertOrdered() {
	newestFirst := func(a, b *heldMemtable) int { return cmp.Compare(b.logNumber, a.logNumber) }
	invariants.Assert(slices.IsSortedFunc(v.memtables, newestFirst), "the memtables are out of order")
}
