package engine_test

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestADroppedKeyspaceIsRefusedEverywhereAndItsFilesGo(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, nil)
	k := keyspace(t, d, "k")
	putAll(t, k, "flushed")
	testenv.Check(t, d.Flush())
	putAll(t, k, "logged")
	b := d.NewBatch()
	putAll(t, b, "main")
	putAll(t, b.In(k), "batched")
	snapshot, err := d.NewSnapshot()
	testenv.Check(t, err)
	it, err := k.NewIter(Range{})
	testenv.Check(t, err)

	wantError(t, d.Update(func(tx *Txn) error {
		_, err := tx.In(k).Get([]byte("logged"))
		return errors.Join(err, d.DropKeyspace("k"), tx.Put(nil, nil))
	}), ErrClosed)
	_, err = snapshot.In(k).Get([]byte("flushed"))
	for _, err := range []error{err, d.Apply(b), k.Delete(nil), k.Compact(t.Context(), Range{})} {
		wantError(t, err, ErrClosed)
	}
	if !it.First() || !it.Next() || it.Close() != nil {
		t.Errorf("the open iterator stopped: %v", it.Err())
	}
	if testenv.Check(t, d.DropKeyspace("k")); len(contents(t, keyspace(t, d, "k")))+len(contents(t, d)) != 0 {
		t.Error("keys have come back under the old name")
	}
	testenv.Check(t, d.Close())
	d = openStore(t, dir, nil)
	if runs, _ := filepath.Glob(filepath.Join(dir, "*.vest")); len(runs) != 0 || len(contents(t, keyspace(t, d, "k"))) != 0 {
		t.Errorf("the log has brought keys back, or these runs are left: %v", runs)
	}
}

func TestDroppingAKeyspaceWritesNoMoreForManyKeysThanForFew(t *testing.T) {
	calls := func(keys int) (changes int) {
		fs := simfs.New(1)
		d, err := openSim(fs, nil)
		testenv.Check(t, err)
		k := keyspace(t, d, "k")
		for i := range keys {
			testenv.Check(t, k.Put(numbered(i), nil))
		}
		testenv.Check(t, d.Flush())
		fs.SetHook(func(op simfs.Op, _ string) error {
			if op == simfs.Write || op == simfs.Sync {
				changes++
			}
			return nil
		})
		testenv.Check(t, d.DropKeyspace("k"))
		fs.SetHook(nil)
		testenv.Check(t, d.Close())
		return changes
	}
	if few, many := calls(1), calls(5000); many != few {
		t.Errorf("%d writes and syncs, against %d", many, few)
	}
}

func TestKeyspacesAreListedCheckpointedAndNotCreatedByAReader(t *testing.T) {
	d, copied := openStore(t, t.TempDir(), nil), filepath.Join(t.TempDir(), "copy")
	names := []string{"<script>", "empty", strings.Repeat("n", 255), "ü/../\x00"}
	for _, name := range names {
		if k := keyspace(t, d, name); name != "empty" {
			testenv.Check(t, k.Put([]byte("name"), []byte(name)))
		}
	}
	for _, name := range []string{strings.Repeat("n", 256), "\xff"} {
		if _, err := d.Keyspace(name); err == nil {
			t.Errorf("the name %q was taken", name)
		}
	}
	testenv.Check(t, d.Checkpoint(copied))
	reader := openStore(t, copied, &Options{ReadOnly: true})
	if got, err := reader.Keyspaces(); err != nil || !slices.Equal(got, names) {
		t.Errorf("the checkpoint has %q, %v", got, err)
	}
	k := keyspace(t, reader, names[3])
	if !maps.Equal(contents(t, k), map[string]string{"name": names[3]}) || len(contents(t, reader)) != 0 {
		t.Error("the checkpoint has other contents")
	}
	_, err := reader.Keyspace("absent")
	wantError(t, err, ErrReadOnly)
	b := d.NewBatch()
	if putAll(t, b.In(k), "stray"); d.Apply(b) == nil {
		t.Error("a keyspace of another store was written to")
	}
}

func TestKeyspacesComeAndGoUnderWritesFlushesAndCompactions(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, &Options{MemtableSize: 8 << 10})
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			for n := range 1500 {
				k, err := d.Keyspace("shared")
				if err == nil {
					err = k.Put(numbered(n*7%100), stepValue(n))
				}
				if err == nil && n%250 == 249 {
					err = d.DropKeyspace("shared")
				}
				if err != nil && !errors.Is(err, ErrClosed) {
					t.Error(err)
				}
			}
		})
	}
	for n := 1; n <= 500; n++ {
		testenv.Check(t, applyStep(d, n))
	}
	group.Wait()
	testenv.Check(t, errors.Join(d.DropKeyspace("shared"), d.Close()))
	if d = openStore(t, dir, nil); checkSteps(t, d) != 500 || len(pinned(t, d).Forest) != 1 {
		t.Errorf("the store is %+v", d.Stats())
	}
}
