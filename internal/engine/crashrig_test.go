package engine_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/engine"
)

var errInjected = errors.New("injected fault")

// crashRig runs a store on a simulated disk, and knows what may be found there
// after a crash: the state after some whole step, no earlier than promised.
// Its methods return an error when a promise is broken.
type crashRig struct {
	rng  *rand.Rand
	fs   *simfs.FS
	path string
	hook simfs.Hook
	opts Options
	// wrap, if set, gives the file system that the store sees.
	wrap func(vfs.FS) vfs.FS
	db   *DB // nil while the store is not open
	// clock counts the acts that let time pass.
	clock testClock

	// states[n] is the contents after step n. The last may be of a step that failed.
	// A key of the side keyspace has that name before it, and a value that expires
	// has its time and an @.
	states []map[string]string
	// unsettled is that step. It is tried again, which changes nothing if it had
	// taken effect.
	unsettled *crashStep
	// acknowledged steps outlive the process, and synced ones the power.
	acknowledged, synced int
	// checkpoints is the contents of each one that was reported as made.
	checkpoints map[string]map[string]string
	attempts    int
	// interrupted is those that were not, with what they hold if they open.
	interrupted map[string]map[string]string
}

func newCrashRig(seed uint64, hook simfs.Hook) *crashRig {
	r := &crashRig{
		rng: rand.New(rand.NewPCG(seed, 1)), fs: simfs.New(seed), path: "/home/store", hook: hook,
		states: []map[string]string{{}}, checkpoints: map[string]map[string]string{}, interrupted: map[string]map[string]string{},
	}
	r.fs.SetHook(hook)
	formats := []costmodel.Format{costmodel.VEST, costmodel.VEST, costmodel.SSTable}[:1+seed%3]
	r.opts = Options{MemoryLimit: 1 << 20, MemtableSize: 3 << 10, NoMmap: seed%4 == 3, Sync: seed%5 == 4, Plan: testPlan(int(seed%4), formats...)}
	return r
}

// excuse returns nil for an error that the test has caused.
func (r *crashRig) excuse(err error) error {
	if r.fs.Ended() || errors.Is(err, errInjected) {
		return nil
	}
	return err
}

// heard reports whether a call succeeded while the process lived.
func (r *crashRig) heard(err error) bool { return err == nil && !r.fs.Ended() }

func (r *crashRig) openAt(dir string, opts Options) (*DB, error) {
	return openWith(dir, &opts, func(h *engine.Host) {
		h.FS, h.Tick, h.Now = r.fs, time.Hour, r.clock.now
		if r.wrap != nil {
			h.FS = r.wrap(r.fs)
		}
	})
}

func readAll(view interface {
	All(Range) iter.Seq2[Entry, error]
}) (map[string]string, error) {
	all := make(map[string]string)
	for e, err := range view.All(Range{}) {
		if err != nil {
			return nil, err
		}
		all[string(e.Key)] = string(e.Value)
	}
	return all, nil
}

// readStore is readAll for every keyspace, with its name before each key.
func readStore(d *DB) (map[string]string, error) {
	names, listErr := d.Keyspaces()
	all, err := readAll(d)
	for i := 0; i < len(names) && err == nil; i++ {
		var own map[string]string
		own, err = readAll(findKeyspace(d, names[i]))
		for key, value := range own {
			all[names[i]+key] = value
		}
	}
	return all, errors.Join(listErr, err)
}

// shows reports whether a store in some state has these contents at the present time.
func (r *crashRig) shows(state, contents map[string]string) bool {
	state = maps.Clone(state)
	maps.DeleteFunc(state, func(_, value string) bool {
		text, _, expires := strings.Cut(value, "@")
		expiry, _ := strconv.ParseInt(text, 10, 64)
		return expires && expiry <= r.clock.nanos.Load()
	})
	return maps.Equal(state, contents)
}

// currentStep checks the contents, and returns the step that they are of, or -1
// if they could not be read.
func (r *crashRig) currentStep(d *DB) (int, error) {
	all, err := readStore(d)
	if !r.heard(err) {
		return -1, r.excuse(err)
	}
	for n := r.acknowledged; n < len(r.states); n++ {
		if r.states[n]["step"] == all["step"] && r.shows(r.states[n], all) {
			return n, nil
		}
	}
	return -1, fmt.Errorf("the contents claim step %q, but are not those after any step from %d, which was promised", all["step"], r.acknowledged)
}

func (r *crashRig) open() error {
	d, err := r.openAt(r.path, r.opts)
	if err != nil {
		return r.excuse(err)
	}
	n, err := r.currentStep(d)
	if n < 0 {
		_ = d.Close()
		return err
	}
	// What an open has shown is durable.
	r.db, r.states, r.unsettled, r.acknowledged, r.synced = d, r.states[:n+1], nil, n, n
	return nil
}

func (r *crashRig) close() error {
	if r.db == nil {
		return nil
	}
	err := r.db.Close()
	if r.db = nil; r.heard(err) {
		r.synced = r.acknowledged
	}
	if left := r.fs.Handles(); left != 0 {
		return fmt.Errorf("%d files or mappings are open after Close", left)
	}
	return r.excuse(err)
}

// restart ends the process, if it still lives, and starts the next.
func (r *crashRig) restart(how error) error {
	r.fs.End(how)
	err := r.close()
	if errors.Is(r.fs.Ending(), simfs.ErrPowerCut) {
		r.acknowledged = r.synced
	}
	r.fs = r.fs.Restart()
	r.fs.SetHook(r.hook)
	return err
}

// write takes the unsettled step, or else a new one that plan makes from a copy of the state.
func (r *crashRig) write(plan func(state map[string]string) *crashStep) error {
	if r.unsettled == nil {
		state := maps.Clone(r.states[len(r.states)-1])
		r.unsettled = plan(state)
		r.states = append(r.states, state)
	}
	step := r.unsettled
	err := step.take(r.db)
	if r.heard(err) {
		if r.acknowledged, r.unsettled = len(r.states)-1, nil; r.opts.Sync || step.durable {
			r.synced = r.acknowledged
		}
	} else if errors.Is(err, errInjected) {
		if _, err := r.currentStep(r.db); err != nil {
			return fmt.Errorf("reading after a failed write: %w", err)
		}
		return r.makeDurable(r.db.Flush())
	}
	return r.excuse(err)
}

// makeDurable takes the result of a call that promises durability.
func (r *crashRig) makeDurable(err error) error {
	if r.heard(err) {
		r.synced = r.acknowledged
	}
	return r.excuse(err)
}

func (r *crashRig) checkpoint() error {
	r.attempts++
	dir := fmt.Sprintf("/backups/%d", r.attempts)
	err := r.db.Checkpoint(dir)
	if r.heard(err) && r.unsettled == nil {
		r.checkpoints[dir] = r.states[r.acknowledged]
	} else if r.unsettled == nil {
		r.interrupted[dir] = r.states[r.acknowledged]
	}
	return r.excuse(err)
}

// checkInterrupted requires of each checkpoint that failed that it is absent, refused or whole.
func (r *crashRig) checkInterrupted() error {
	for dir, want := range r.interrupted {
		_, err := r.fs.List(dir)
		var all map[string]string
		if err == nil {
			all, err = r.readAt(dir, r.opts)
		}
		if err == nil && !r.shows(want, all) {
			return fmt.Errorf("the unfinished checkpoint %s opens, with %d of %d keys", dir, len(all), len(want))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, ErrCorrupt) {
			return r.excuse(err)
		}
		delete(r.interrupted, dir)
	}
	return nil
}

// readAt returns the contents of another store than the rig's.
func (r *crashRig) readAt(dir string, opts Options) (map[string]string, error) {
	d, err := r.openAt(dir, opts)
	if err != nil {
		return nil, err
	}
	all, err := readStore(d)
	return all, errors.Join(err, d.Close())
}

func (r *crashRig) checkCheckpoints() error {
	if err := r.checkInterrupted(); err != nil {
		return err
	}
	for dir, want := range r.checkpoints {
		all, err := r.readAt(dir, Options{ReadOnly: true})
		if err != nil {
			return r.excuse(err)
		}
		if delete(r.checkpoints, dir); !r.shows(want, all) {
			return fmt.Errorf("checkpoint %s has the wrong contents", dir)
		}
	}
	return nil
}

// act does one thing, picked by n from 0 to 99.
func (r *crashRig) act(n int) error {
	switch {
	case r.fs.Ended():
		return errors.Join(r.restart(nil), r.checkCheckpoints())
	case r.db == nil:
		return r.open()
	case n < 69:
		return r.write(r.planWrites)
	case n < 71:
		return r.write(r.planLoad)
	case n < 72:
		return r.write(planDrop)
	case n < 75:
		if r.unsettled == nil { // or it would be tried again with another expiry
			r.clock.nanos.Add(1)
		}
		return nil
	case n < 90:
		return r.makeDurable(r.db.Sync())
	case n < 93:
		return r.makeDurable(r.db.Flush())
	case n < 95:
		return r.makeDurable(r.db.Compact(context.Background(), Range{}))
	case n < 97:
		return r.close()
	case n < 99:
		return r.restart(simfs.ErrKilled)
	}
	return r.checkpoint()
}

// finish lifts every fault, checks that the store takes writes, and cuts the power once more.
func (r *crashRig) finish() error {
	r.hook = nil
	r.fs.SetHook(nil)
	for r.db == nil || r.fs.Ended() {
		if err := r.act(0); err != nil {
			return err
		}
	}
	if err := errors.Join(r.db.Flush(), r.write(r.planWrites), r.makeDurable(r.db.Sync())); err != nil || r.synced != len(r.states)-1 {
		return fmt.Errorf("the store did not resume: %w", err)
	}
	return errors.Join(r.restart(simfs.ErrPowerCut), r.checkCheckpoints(), r.open(), r.close())
}
