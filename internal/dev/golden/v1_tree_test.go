package golden

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/inspect"
	"github.com/colomdb/colom/internal/tool/salvage"
)

// oneLevel is a plan under which each flush stays as it was written.
func oneLevel(format costmodel.Format) *costmodel.Plan {
	return &costmodel.Plan{Ratio: 16, Levels: []costmodel.Level{{Format: format, Policy: costmodel.Tiered, FilterBits: 10}}}
}

func orderKey(i int) string { return fmt.Sprintf("tenant/%d/orders/%07d", i%3, i) }

// round makes every kind of write in three keyspaces.
func (s *script) round(n int) {
	for _, space := range []string{"", "bücher", "dropped"} {
		for i := n; i < 120; i += 1 + n {
			s.put(space, orderKey(i), fmt.Sprintf(`{"round":%d,"price":"%d.%02d"}`, n, i*i, i%100), []time.Duration{0, 0, 0, time.Hour, 3 * time.Hour}[(i+n)%5])
		}
		s.delete(space, orderKey(7*n+1))
		s.deleteRange(space, orderKey(60+9*n), orderKey(66+9*n))
	}
	s.put("", "", fmt.Sprint("the empty key ", n), 0)
	s.put("", fmt.Sprint("empty\x00\xff", n), "", 0)
	s.put("", fmt.Sprint("long", n, strings.Repeat("k", 300)), strings.Repeat("several pages ", 400), 0)
	s.put("", fmt.Sprint("zz", n), "under an open end", 0)
	s.deleteRange("", "zz", "")
	s.put("", fmt.Sprint("zzz", n), "above an open end", 0)
}

// writeTree leaves runs of one format that hold old versions, a bulk load, and a log.
func (s *script) writeTree(dir string, opts db.Options) {
	s.session(dir, opts, func() {
		s.round(0)
		s.inStore((*db.DB).Flush)
		s.round(1)
		var snapshot *db.Snapshot
		s.inStore(func(store *db.DB) (err error) { snapshot, err = store.NewSnapshot(); return err })
		s.round(2)
		s.inStore((*db.DB).Flush)
		if opts.Plan.Levels[0].Format != costmodel.SSTable {
			s.load()
		}
		s.round(3)
		delete(s.spaces, "dropped")
		s.inStore(func(store *db.DB) error {
			// The copy is what a kill would leave: the log is not sealed, and Close is not recorded.
			return errors.Join(store.DropKeyspace("dropped"), store.Sync(), os.CopyFS(dir+"-killed", os.DirFS(dir)), snapshot.Close())
		})
	})
}

func (s *script) load() {
	for i := 100; i < 200; i++ {
		s.spaces[""][orderKey(i)] = stored{value: "loaded"}
	}
	s.inStore(func(store *db.DB) error {
		loader, err := store.NewLoader(nil)
		for i := 100; i < 200 && err == nil; i++ {
			err = loader.Put([]byte(orderKey(i)), []byte("loaded"))
		}
		return errors.Join(err, loader.Commit(context.Background()))
	})
}

// v1Tree returns a copy of a store that writeTree wrote, and its contents.
func v1Tree(t *testing.T, name string) (string, *script) {
	opts := map[string]db.Options{
		"vest":    {Plan: oneLevel(costmodel.VEST)},
		"killed":  {Plan: oneLevel(costmodel.CompactVEST)},
		"sstable": {Plan: oneLevel(costmodel.SSTable)},
		"snappy":  {Plan: oneLevel(costmodel.SSTable), Optimize: db.ForSize},
	}[name]
	model := newScript(t)
	model.writeTree("", opts)
	return Copy(t, "v1/"+name, func(dir string) {
		source := t.TempDir()
		if newScript(t).writeTree(source, opts); name == "killed" {
			source += "-killed"
		}
		testenv.Check(t, os.CopyFS(dir, os.DirFS(source)))
	}), model
}

func TestVersion1TreesOpenWhole(t *testing.T) {
	for name, format := range map[string]costmodel.Format{"vest": costmodel.VEST, "killed": costmodel.CompactVEST, "sstable": costmodel.SSTable, "snappy": costmodel.SSTable} {
		t.Run(name, func(t *testing.T) {
			dir, model := v1Tree(t, name)
			report, err := inspect.Dir(dir)
			testenv.Check(t, err)
			if report.LoggedEntries == 0 || !slices.ContainsFunc(report.Levels[0].Formats, func(f inspect.Files) bool {
				return costmodel.Format(f.Format) == format && f.Deletes > 0 && f.RangeDeletes > 0
			}) {
				t.Fatalf("the store lacks a log, or %v with deletes: %+v", format, report)
			}
			throughItsLife(t, dir, func(store *db.DB, age time.Duration) { model.compare(store, age) })
		})
	}
}

// throughItsLife compares a store as it is, in both ways of reading and as its entries
// expire, and again after it has been opened for writing and compacted.
func throughItsLife(t *testing.T, dir string, compare func(store *db.DB, age time.Duration)) {
	if report, err := salvage.Verify(t.Context(), vfs.OS{}, dir); err != nil || len(report.Damage) > 0 {
		t.Fatalf("verify: %v, %v", report.Damage, err)
	}
	for i, age := range []time.Duration{0, 2 * time.Hour, 4 * time.Hour} {
		store, err := db.Open(dir, &db.Options{ReadOnly: true, NoMmap: i == 1, Now: after(age)})
		testenv.Check(t, err)
		compare(store, age)
		testenv.Check(t, store.Close())
	}
	store, err := db.Open(dir, &db.Options{Now: after(2 * time.Hour)})
	testenv.Check(t, err)
	names, err := store.Keyspaces()
	testenv.Check(t, errors.Join(err, store.Compact(t.Context(), db.Range{})))
	for _, name := range names {
		k, err := store.Keyspace(name)
		testenv.Check(t, err)
		testenv.Check(t, k.Compact(t.Context(), db.Range{}))
	}
	compare(store, 2*time.Hour)
	testenv.Check(t, store.Close())
}
