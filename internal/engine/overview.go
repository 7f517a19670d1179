package engine

import (
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// Overview is the files of a store at one moment, and what led to them. Nothing in it may be changed.
type Overview struct {
	Forest    tree.Forest
	Keyspaces manifest.Keyspaces
	// Release must be called once. Until then the files stay open, even if the store closes.
	Release func()

	ReadOnly bool
	// Problem is what the store's own planning would solve now.
	Problem planner.Problem
	// OwnPlan says that the store chose its plan, and GivenPlan that it was opened with one.
	OwnPlan, GivenPlan bool
	// Recent is the last flushes and merges since the store was opened, newest first.
	Recent []Work
	// Failure is why writes are refused or merges are held up, or nil.
	Failure error
}

// Overview returns the files of all keyspaces. It never waits for a writer or for I/O.
func (s *Store) Overview() (*Overview, error) {
	v, ok := s.versions.pin()
	if !ok {
		return nil, fault.ErrClosed
	}
	chosen := s.tuner.chosen.Load()
	entries, rawBytes := largestTree(v.forest)
	return &Overview{
		Forest:    v.forest,
		Keyspaces: v.settings.Keyspaces,
		Release:   v.release,
		ReadOnly:  s.config.ReadOnly,
		Problem: planner.Problem{
			Workload:      planner.Workload(chosen.workload),
			MemtableBytes: s.config.MemtableSize,
			ForSize:       chosen.goal == ForSize,
			Entries:       entries,
			EntryBytes:    float64(rawBytes) / float64(max(entries, 1)),
		},
		OwnPlan:   chosen.own,
		GivenPlan: s.config.Plan != nil,
		Recent:    s.history.list(),
		Failure:   s.gate.state().failure,
	}, nil
}
