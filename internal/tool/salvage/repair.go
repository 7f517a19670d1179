package salvage

import (
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// Repair writes all that can be read of the store in dir to a new store in
// into, which must be absent or empty. The report says what was lost.
func Repair(ctx context.Context, filesystem vfs.FS, dir, into string) (Report, error) {
	if inside(into, dir) {
		return Report{}, fmt.Errorf("colom: %s is inside the store %s, which a repair never changes", into, dir)
	}
	s, err := openStore(filesystem, dir)
	if err != nil {
		return Report{}, err
	}
	defer s.close()
	logs, err := s.readLogs()
	if err != nil {
		return Report{}, err
	}
	defer logs.close()

	// The result is a store of its own, as its history is no longer that of the original.
	b := rebuild{store: s, logs: logs, state: manifest.State{Tag: layout.NewTag(0), NextNumber: 1, FlushedSeq: logs.last}}
	if s.state != nil {
		b.state.Settings = s.state.Settings
	}
	err = runfile.BuildStore(filesystem, into, &b.state, func(out *runfile.Dir) error {
		// Nothing is dropped as expired: the clock of this machine may be wrong too.
		b.env = &chore.Env{Plan: costmodel.Default(), MemtableBytes: 64 << 20, Horizon: math.MinInt64, Dir: out, NextNumber: b.nextNumber}
		b.to = tree.Place{Level: b.env.LastLevel(), ID: b.nextNumber()}
		if err := b.writeKeyspaces(ctx); err != nil {
			return err
		}
		return b.writeStrays(ctx)
	})
	s.markUncovered()
	return s.report(b.entries), err
}

// rebuild is a new store that is being written from the remains of another.
type rebuild struct {
	*store
	logs *logged
	// state is the new store's.
	state manifest.State
	env   *chore.Env
	to    tree.Place
	// entries counts those written, and withStrays is the tables that were written without some.
	entries    int64
	withStrays []manifest.Keyspace
}

func (b *rebuild) nextNumber() uint64 {
	b.state.NextNumber++
	return b.state.NextNumber - 1
}

func (b *rebuild) writeKeyspaces(ctx context.Context) error {
	spaces := b.gather(b.logs)
	defer spaces.close()
	b.nameKeyspaces(&b.state.Settings, slices.Sorted(maps.Keys(spaces)))
	// The logs outlive a keyspace that is dropped, so spaces may hold more than this.
	for _, k := range append(manifest.Keyspaces{{}}, b.state.Keyspaces...) {
		if err := b.writeKeyspace(ctx, k, spaces.of(k.Space)); err != nil {
			return err
		}
	}
	return b.obstacle()
}

func (b *rebuild) writeKeyspace(ctx context.Context, k manifest.Keyspace, r *remains) error {
	// Without the latest manifest, a row may have columns that the schema which is left lacks.
	if len(k.Schema) == 0 || b.store.state == nil || b.logs.pastManifest {
		return b.write(ctx, k.Space, newBySeq(r.streams), r.tombstones)
	}
	strays, err := newSieve(k, r, math.MinInt64)
	if err != nil {
		return err
	}
	err = b.write(ctx, k.Space, withoutStrays{strays}, r.tombstones)
	if strays.count > 0 {
		b.withStrays = append(b.withStrays, k)
	}
	return err
}

// writeStrays reads the tables that have strays again, and gives those a keyspace.
func (b *rebuild) writeStrays(ctx context.Context) error {
	reported := b.damage
	b.damage = nil // this pass meets the same
	defer func() { b.damage = reported }()
	spaces := b.gather(b.logs)
	defer spaces.close()
	for _, table := range b.withStrays {
		strays, err := newSieve(table, spaces.of(table.Space), math.MinInt64)
		if err != nil {
			return err
		}
		aside := strayKeyspace(&b.state.Settings, table.Name)
		if err := b.write(ctx, aside.Space, onlyStrays{strays}, nil); err != nil {
			return err
		}
		reported = append(reported, strays.damage(table, fmt.Sprintf("they are now in the keyspace %q", aside.Name)))
	}
	return b.obstacle()
}

func (b *rebuild) write(ctx context.Context, space entry.Space, source chore.Source, tombstones []entry.Tombstone) error {
	b.env.Keyspaces = b.state.Keyspaces
	edit, err := compaction.Write(ctx, b.env, space, b.to, source, tombstones)
	for _, a := range edit.Added {
		b.entries += a.File.Info.Entries
	}
	b.state.Files = append(b.state.Files, runfile.ListAndClose(edit)...)
	return err
}

// nameKeyspaces makes up the names that were lost with the manifest, or that it is too old
// to have. spaces is rising.
func (s *store) nameKeyspaces(settings *manifest.Settings, spaces []entry.Space) {
	for _, space := range spaces {
		if space <= settings.LastSpace {
			continue
		}
		k := manifest.Keyspace{Space: space, Name: freeName(settings.Keyspaces, fmt.Sprintf("recovered_%d", space))}
		for _, f := range s.files { // a schema only ever grows
			if columnar, ok := f.Reader.(run.Columnar); ok && f.Info.Space == space && len(columnar.Schema()) > len(k.Schema) {
				k.Schema = columnar.Schema()
			}
		}
		settings.Keyspaces, settings.LastSpace = settings.Keyspaces.With(k), space
		s.damage = append(s.damage, Damage{File: layout.Manifest, Cause: fmt.Errorf("the name of a keyspace is lost; it is now %s", k.Name), Harmless: true})
	}
}

// freeName returns stem, with a number after it if a keyspace has that name.
func freeName(taken manifest.Keyspaces, stem string) string {
	name := stem
	for n := 2; slices.ContainsFunc(taken, func(k manifest.Keyspace) bool { return k.Name == name }); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}

// inside reports whether path is dir or lies under it, by whichever links either is reached.
func inside(path, dir string) bool {
	path, err := vfs.Absolute(path)
	if err != nil {
		return false
	}
	store, err := os.Stat(dir)
	if err != nil {
		return false
	}
	// The nearest part that exists has the real parents.
	for filepath.Dir(path) != path {
		if real, err := filepath.EvalSymlinks(path); err == nil {
			path = real
		}
		if info, err := os.Stat(path); err == nil && os.SameFile(info, store) {
			return true
		}
		path = filepath.Dir(path)
	}
	return false
}

// markUncovered marks each loss that may have laid older values bare.
func (s *store) markUncovered() {
	for i := range s.damage {
		d := &s.damage[i]
		if d.Keys == nil {
			d.Uncovers = !d.Harmless
			continue
		}
		// The manifest lists the files of a keyspace newest run first.
		older := s.state == nil
		for _, f := range s.listing() {
			if f.Name() == d.File {
				older = true
			} else if older && f.Info.Space == d.Space && f.Info.Bounds.Overlaps(*d.Keys) {
				d.Uncovers = true
			}
		}
	}
}

func (s *store) listing() (files []manifest.File) {
	if s.state != nil {
		return s.state.Files
	}
	for _, f := range s.files {
		files = append(files, f.Listed(tree.Place{}))
	}
	return files
}
