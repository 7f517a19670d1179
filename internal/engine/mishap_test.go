package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// mishapRig is a crashRig around whose store people make mistakes: they move and remove
// its directory, copy it while it works, and mix the files of several moments.
type mishapRig struct {
	*crashRig
	t *testing.T
	// past is every state that the store, or a copy that went on from it, has been in.
	past []pastState
	// moments is the files of the store at earlier times, and stranger those of another store.
	moments  []image
	stranger image
	// decoys is the paths where the stranger has been put, and must stay as it is.
	decoys []string
	counts map[string]int
}

type pastState struct {
	step     int
	contents map[string]string
}

// work does one of the crash rig's acts.
func (r *mishapRig) work() error {
	n := r.rng.IntN(102)
	var err error
	if n < 100 {
		err = r.act(n)
	} else {
		err = r.restart(simfs.ErrPowerCut)
	}
	last := len(r.states) - 1
	r.past = append(r.past, pastState{last, r.states[last]})
	return err
}

func (r *mishapRig) workSome(most int) error {
	for range r.rng.IntN(most + 1) {
		if err := r.work(); err != nil {
			return err
		}
	}
	return nil
}

func (r *mishapRig) ensureOpen() error {
	if r.db != nil {
		return nil
	}
	return r.open()
}

// plant durably makes a directory of files.
func plant(fs vfs.FS, path string, files image) error {
	err := vfs.MakeDir(fs, path)
	for name, data := range files {
		err = errors.Join(err, vfs.WriteFile(fs, filepath.Join(path, name), data))
	}
	return errors.Join(err, fs.SyncDir(path))
}

func (r *mishapRig) maybeReplace(path string) error {
	if r.rng.IntN(3) == 0 {
		return nil
	}
	r.decoys = append(r.decoys, path)
	r.counts["replaced"]++
	return plant(r.fs, path, r.stranger)
}

func (r *mishapRig) newPath() string {
	r.attempts++
	return fmt.Sprint("/home/store", r.attempts)
}

func (r *mishapRig) rename() error {
	r.counts["renamed"]++
	old := r.path
	r.path = r.newPath()
	return errors.Join(r.fs.Rename(old, r.path), r.fs.SyncDir("/home"), r.maybeReplace(old))
}

// wantGone requires that every call that promises a write says that it cannot keep it, and closes the store.
func (r *mishapRig) wantGone() error {
	d := r.db
	calls := []func() error{
		d.Sync, d.Flush,
		func() error { return d.Put([]byte("step"), nil) },
		func() error { return d.Compact(r.t.Context(), Range{}) },
		func() error { _, err := d.Keyspace("new"); return err },
		func() error { return r.planLoad(map[string]string{}).take(d) },
	}
	r.rng.Shuffle(len(calls), func(i, j int) { calls[i], calls[j] = calls[j], calls[i] })
	r.db = nil
	for i, call := range append(calls[:r.rng.IntN(4)], d.Close) {
		if err := call(); !errors.Is(err, vfs.ErrGone) {
			return errors.Join(fmt.Errorf("call %d after the removal gives: %w", i, err), d.Close())
		}
	}
	if left := r.fs.Handles(); left != 0 {
		return fmt.Errorf("%d files are open after Close", left)
	}
	return nil
}

// remove takes the directory away. The work goes on in a checkpoint.
func (r *mishapRig) remove() error {
	r.counts["removed"]++
	old := r.path
	r.path = r.newPath()
	return errors.Join(r.db.Checkpoint(r.path), r.fs.RemoveAll(old), r.maybeReplace(old), r.fs.SyncDir("/home"), r.wantGone(), r.open())
}

// removeLock loses no acknowledged write.
func (r *mishapRig) removeLock() error {
	r.counts["unlocked"]++
	lock := filepath.Join(r.path, layout.Lock)
	err := r.fs.RemoveAll(lock)
	if r.rng.IntN(2) == 0 {
		err = errors.Join(err, vfs.WriteFile(r.fs, lock, nil))
	}
	return errors.Join(err, r.wantGone(), r.open())
}

// readFrom returns a file from an offset on, or nil if it has gone.
func (r *mishapRig) readFrom(name string, offset int) ([]byte, error) {
	f, err := r.fs.Open(filepath.Join(r.path, name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.NewSectionReader(f, int64(offset), 1<<30))
	return data, errors.Join(err, f.Close())
}

// copySlowly does what cp does: it lists the files and then reads each that is still there.
// The store works before the listing, between the files, and in the middle of its logs.
func (r *mishapRig) copySlowly() error {
	synced, pace := r.synced, 1<<r.rng.IntN(4)
	if err := r.workSome(1); err != nil {
		return err
	}
	names, err := r.fs.List(r.path)
	r.rng.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	files := make(image)
	for _, name := range names {
		err = errors.Join(err, r.workSome(pace))
		data, readErr := r.readFrom(name, 0)
		if filepath.Ext(name) == string(layout.Log) && len(data) > 0 && r.rng.IntN(3) == 0 {
			cut := r.rng.IntN(min(len(data), 2000))
			err = errors.Join(err, r.workSome(pace))
			if rest, _ := r.readFrom(name, cut); rest != nil {
				data = append(data[:cut], rest...)
			}
		}
		files, err = files.with(name, data), errors.Join(err, readErr)
	}
	if err != nil {
		return err
	}
	r.moments = append(r.moments, files)
	return r.judge("copy", files, synced)
}

// goBack goes on from a copy of the closed store, so that two histories part.
func (r *mishapRig) goBack() error {
	r.counts["forked"]++
	if err := r.close(); err != nil {
		return err
	}
	files, states := imageAt(r.t, r.fs, r.path), slices.Clone(r.states)
	if err := errors.Join(r.workSome(12), r.close()); err != nil {
		return err
	}
	r.moments = append(r.moments, files, imageAt(r.t, r.fs, r.path))
	r.path, r.states = r.newPath(), states
	r.acknowledged, r.synced = len(states)-1, len(states)-1
	return plant(r.fs, r.path, files)
}

func (r *mishapRig) anyOf(files image) string {
	names := slices.Sorted(maps.Keys(files))
	return names[r.rng.IntN(len(names))]
}

// mix changes a few files of one moment for those of others, by name or under another's name.
func (r *mishapRig) mix() error {
	sources := append(slices.Clone(r.moments), r.stranger)
	files := sources[r.rng.IntN(len(sources))]
	for range 1 + r.rng.IntN(3) {
		from := sources[r.rng.IntN(len(sources))]
		name, other := r.anyOf(files), r.anyOf(from)
		switch n := r.rng.IntN(5); {
		case n == 0 && name != layout.Manifest:
			files = files.with(name, nil)
		case n == 1 && filepath.Ext(name) == filepath.Ext(other) && name != layout.Lock:
			files = files.with(name, from[other])
		case n == 2:
			files = files.with(layout.Manifest, from[layout.Manifest])
		case n == 3:
			files = files.with(other, from[other])
		default:
			files = maps.Clone(files)
			maps.Copy(files, from)
		}
	}
	return r.judge("mix", files, -1)
}

// judge requires that files open as a state that there was, of a step from least on, or
// that they are refused by the name of a file, and left alone.
func (r *mishapRig) judge(what string, files image, least int) error {
	disk, opts := files.mount(r.t), r.opts
	opts.ReadOnly, opts.Now = r.rng.IntN(2) == 0, r.clock.now
	d, err := openSim(disk, &opts)
	if err != nil {
		r.counts[what+" refused"]++
		left := imageOf(r.t, disk)
		for name, data := range files {
			if !bytes.Equal(left[name], data) || left[name] == nil {
				return fmt.Errorf("%s of a refused %s has changed", name, what)
			}
		}
		if !errors.Is(err, ErrCorrupt) || filepath.Dir(fault.PathOf(err)) != simDir {
			return fmt.Errorf("a %s is not refused by name: %w", what, err)
		}
		return nil
	}
	r.counts[what+" opened"]++
	all, err := readStore(d)
	if err = errors.Join(err, d.Close()); err != nil {
		return fmt.Errorf("a %s opens, and then: %w", what, err)
	}
	if !slices.ContainsFunc(r.past, func(p pastState) bool {
		return p.step >= least && p.contents["step"] == all["step"] && r.shows(p.contents, all)
	}) {
		return fmt.Errorf("a %s of %q claims step %q, which is no state from step %d on", what, slices.Sorted(maps.Keys(files)), all["step"], least)
	}
	return nil
}

func (r *mishapRig) mishap() error {
	switch n := r.rng.IntN(12); {
	case n < 2:
		return r.rename()
	case n < 3:
		return r.remove()
	case n < 4:
		return r.removeLock()
	case n < 6:
		return r.goBack()
	}
	return r.copySlowly()
}

func (r *mishapRig) run() error {
	for range 3 {
		if err := errors.Join(r.ensureOpen(), r.workSome(15), r.ensureOpen()); err != nil {
			return err
		}
		if err := r.mishap(); err != nil {
			return err
		}
	}
	for range 2 * len(r.moments) {
		if err := r.mix(); err != nil {
			return err
		}
	}
	if err := errors.Join(r.workSome(10), r.finish()); err != nil {
		return err
	}
	for _, path := range r.decoys {
		if !maps.EqualFunc(imageAt(r.t, r.fs, path), r.stranger, bytes.Equal) {
			return fmt.Errorf("the store that took the path %s has been changed", path)
		}
	}
	return nil
}

// strangerOf returns another store, with runs and a log, and its states.
func strangerOf(t *testing.T, seed uint64) (image, []pastState) {
	r := newCrashRig(seed, nil)
	for _, act := range []int{0, 0, 0, 0, 90, 0, 0, 95} {
		testenv.Check(t, r.act(act))
	}
	var past []pastState
	for _, state := range r.states {
		past = append(past, pastState{-1, state}) // no copy may show these
	}
	return imageAt(t, r.fs, r.path), past
}

func TestSeededMishapsDoNoHarm(t *testing.T) {
	const workers = 4
	first, seeds := testenv.Seed(t)<<32, testenv.Scale(100, 2000, 50_000)
	var (
		mu     sync.Mutex
		totals = make(map[string]int)
	)
	t.Run("seeds", func(t *testing.T) {
		for worker := range workers {
			t.Run(fmt.Sprint(worker), func(t *testing.T) {
				t.Parallel()
				stranger, strangersPast := strangerOf(t, first+uint64(worker))
				for n := worker; n < seeds; n += workers {
					r := mishapRig{crashRig: newCrashRig(first+uint64(n), nil), t: t, stranger: stranger, counts: map[string]int{}}
					r.past = append(slices.Clone(strangersPast), pastState{0, r.states[0]})
					if err := r.run(); err != nil {
						t.Fatalf("seed %d: %v", n, err)
					}
					mu.Lock()
					for event, count := range r.counts {
						totals[event] += count
					}
					mu.Unlock()
				}
			})
		}
	})
	t.Logf("%d seeds: %v", seeds, totals)
	if len(totals) != 9 {
		t.Error("some event or outcome never came about")
	}
}
