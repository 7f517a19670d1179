package db

import (
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/stripe"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/memtable"
)

// heldTable is a memtable, with its log and the count of versions that hold it.
type heldTable struct {
	*memtable.Table
	logNumber uint64
	// lastSeq is set when the table is frozen.
	lastSeq uint64
	users   atomic.Int32
	// early is guarded by the scheduler's lock.
	early *earlyFlush
}

// version is the memtables and runs of the store at one time. It is immutable,
// and all that it names stays open for as long as it is pinned.
type version struct {
	tables   []*heldTable // newest first
	main     tree.Tree    // forest[0]
	forest   tree.Forest
	settings manifest.Settings
	owner    *versions

	// draining counts the stripes of a retired version that still hold pins.
	draining atomic.Int32
	// pins is spread over cache lines, so that readers on different cores do
	// not contend. Each is a count, and the retired bit.
	pins [stripe.Count]stripe.Counter
}

const retired = 1 << 62

// pin keeps a version open until it is released.
type pin struct {
	*version
	count *stripe.Counter
}

func (v *version) tree(space entry.Space) tree.Tree {
	if space == 0 {
		return v.main
	}
	return v.forest[space]
}

// pin returns the current version. It takes no lock. ok is false after Close.
func (vs *versions) pin() (_ pin, ok bool) {
	for i := stripe.Mine(); ; {
		v := vs.current.Load()
		if v == nil {
			return pin{}, false
		}
		count := &v.pins[i]
		if n := count.Load(); n&retired == 0 && count.CompareAndSwap(n, n+1) {
			return pin{v, count}, true
		}
	}
}

func (p pin) release() {
	if p.count.Add(-1) == retired {
		p.drained()
	}
}

// retire refuses further pins, and frees v once the last is released. v is no
// longer current.
func (v *version) retire() {
	v.draining.Store(stripe.Count)
	for i := range v.pins {
		if v.pins[i].Add(retired) == retired {
			v.drained()
		}
	}
}

func (v *version) drained() {
	if v.draining.Add(-1) == 0 {
		v.owner.janitor.drop(v)
	}
}
