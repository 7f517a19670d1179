package engine

import (
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/lsm/wal"
)

// versions owns the current version, and the manifest that records its files.
// publish.go has the changes of the manifest.
type versions struct {
	dir     *directory
	janitor *janitor
	// These are set while the store is opened. tag is that of this writer, or in a store
	// that is read-only that of its manifest. upgradedAt is the manifest's.
	tag        layout.Tag
	upgradedAt uint64
	log        *wal.Log
	// current is nil after Close.
	current atomic.Pointer[version]
	numbers atomic.Uint64
	// signed says that the manifest has this writer's tag. It names, or has done with, all
	// logs up to namedLog.
	signed   atomic.Bool
	namedLog atomic.Uint64

	// publishMu orders the changes to the manifest. It guards the fields down to closed.
	publishMu sync.Mutex
	state     manifest.State
	// inDoubt says that a manifest failed, and yet may be the one on disk. unsure is
	// the files that it added.
	inDoubt bool
	unsure  []*tree.File
	// closed says that no manifest may follow.
	closed bool

	// installMu orders the changes to current. It is held briefly.
	installMu sync.Mutex
}

func newVersions(c *config, dir *directory) *versions {
	vs := &versions{dir: dir, janitor: newJanitor(c, dir)}
	vs.install(func(*version) {})
	return vs
}

// nextNumber returns a number for a file or a run, above all that it has returned before.
func (vs *versions) nextNumber() uint64 { return vs.numbers.Add(1) - 1 }

func (vs *versions) addMemtable(t *heldMemtable) {
	vs.install(func(next *version) { next.memtables = append([]*heldMemtable{t}, next.memtables...) })
}

// install replaces the current version by an altered copy.
func (vs *versions) install(alter func(next *version)) {
	vs.installMu.Lock()
	defer vs.installMu.Unlock()
	old := vs.current.Load()
	next := &version{owner: vs}
	if old != nil {
		next.memtables = old.memtables
		next.forest = old.forest
		next.settings = old.settings
	}
	alter(next)
	next.main = next.forest[0]
	if invariants.Enabled {
		next.assertOrdered()
	}
	vs.janitor.hold(next)
	vs.current.Store(next)
	if old != nil {
		old.retire()
	}
}

// close retires the last version. No change may follow.
func (vs *versions) close() {
	vs.publishMu.Lock()
	vs.closed = true
	vs.publishMu.Unlock()
	vs.janitor.close(func() {
		if last := vs.current.Swap(nil); last != nil {
			last.retire()
		}
	})
}
