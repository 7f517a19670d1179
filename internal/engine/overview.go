package db

import (
	"cmp"

	"github.com/colomdb/colom/internal/cost/planner"
	"github.com/colomdb/colom/internal/hook"
	"github.com/colomdb/colom/internal/lsm/colscan"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

func init() {
	hook.Registered = hook.Funcs[DB, Keyspace, Loader]{
		Find: func(d *DB, name string) (*Keyspace, error) {
			if d.closed.Load() {
				return nil, ErrClosed
			}
			return d.keyspaces.find(name), nil
		},
		Create: func(d *DB, name string, schema []byte) (*Keyspace, bool, error) {
			return d.keyspaces.create(name, schema)
		},
		LoadNew:       (*DB).loadNew,
		Schema:        func(k *Keyspace) *[]byte { return k.schema.Load() },
		Alter:         (*Keyspace).alter,
		View:          (*Keyspace).columnView,
		Pin:           (*DB).pinStore,
		Optimize:      func(d *DB, goal uint8) error { return d.tuner.setGoal(Goal(goal)) },
		HoldExpired:   func(d *DB, after int64) { d.snapshots.held.Store(&after) },
		CheckpointAs:  (*DB).checkpointAs,
		AdmitAnyValue: func(d *DB) { d.admitsAnyValue.Store(true) },
	}
}

func (d *DB) loadNew(name string, schema []byte, unique bool) (*Loader, error) {
	d.keyspaces.changeMu.Lock()
	k, err := d.keyspaces.draft(name, schema)
	if d.keyspaces.changeMu.Unlock(); err != nil {
		return nil, err
	}
	l, err := k.NewLoader(&LoadOptions{Unique: unique})
	if err == nil {
		l.creates = true
	}
	return l, err
}

func (k *Keyspace) alter(alter func(old []byte) ([]byte, error)) error {
	ks := k.db.keyspaces
	ks.changeMu.Lock()
	defer ks.changeMu.Unlock()
	err, listed := k.writable(), k.listed()
	if err == nil {
		listed.Schema, err = alter(listed.Schema)
	}
	if err == nil {
		err = ks.publish(func(state *manifest.State) { state.Keyspaces = state.Keyspaces.With(listed) })
	}
	if err == nil {
		k.setSchema(listed.Schema)
	}
	return err
}

func (k *Keyspace) columnView() (*colscan.View, error) {
	d := k.db
	v, present, err := d.pinView(k, nil)
	if err != nil {
		return nil, err
	}
	view := &colscan.View{
		View: present, Space: k.space, Runs: v.tree(k.space),
		MemoryBytes: d.config.MemoryLimit, Release: v.release,
	}
	for _, t := range v.tables {
		view.Tables = append(view.Tables, t.Table)
	}
	return view, nil
}

func (d *DB) pinStore() (*hook.Store, error) {
	v, ok := d.versions.pin()
	if !ok {
		return nil, ErrClosed
	}
	c, s := d.config, d.scheduler
	view := &hook.Store{
		Forest: v.forest, Keyspaces: v.settings.Keyspaces, Release: v.release,
		ReadOnly: c.ReadOnly, GivenPlan: c.Plan != nil, Recent: s.history.list(),
	}
	entries, rawBytes := largestTree(v.forest)
	s.mu.Lock()
	defer s.mu.Unlock()
	view.OwnPlan, view.Failure = s.ownPlan, cmp.Or(s.logFailure, s.flushFailure, s.compactionFailure)
	view.Problem = planner.Problem{
		Workload: planner.Workload(s.counters.Workload), MemtableBytes: c.MemtableSize, ForSize: s.goal == ForSize,
		Entries: entries, EntryBytes: float64(rawBytes) / float64(max(entries, 1)),
	}
	return view, nil
}
