package hook

import (
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Store is the files of a store at one moment, and what led to them. Nothing in it
// may be changed.
type Store struct {
	Forest    tree.Forest
	Keyspaces manifest.Keyspaces
	// Release must be called once. Until then the files stay open, even if the store closes.
	Release func()

	ReadOnly bool
	// Problem is what the store's own planning would solve now.
	Problem planner.Problem
	// OwnPlan says that the store chose its plan, and GivenPlan that it was opened with one.
	OwnPlan, GivenPlan bool
	// Recent is the last flushes and compactions since the store was opened, newest first.
	Recent []Work
	// Failure is why writes are refused or compaction is held up, or nil.
	Failure error
}

// Work is a flush or a compaction that has succeeded.
type Work struct {
	End  time.Time
	Took time.Duration
	// Flush says that the input was a memtable, which all keyspaces share. Reason,
	// Space and FromLevel are then not set.
	Flush  bool
	Reason string
	Space  entry.Space
	// FromLevel is that of the newest input.
	FromLevel, ToLevel int
	// Of InBytes, MovedBytes is files that changed their place without being rewritten.
	InBytes, MovedBytes, WrittenBytes int64
}
