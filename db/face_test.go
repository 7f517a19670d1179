package db

import (
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"testing"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func openTemporary(t *testing.T) *DB {
	t.Helper()
	d, err := Open(t.TempDir(), nil)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func TestEveryOptionReachesTheEngine(t *testing.T) {
	plan := costmodel.Default()
	opts := Options{
		ReadOnly: true, Sync: true, MemoryLimit: 3, MemtableSize: 5, Optimize: ForSize, Plan: &plan, NoMmap: true,
		Logger: slog.Default(), Now: time.Now,
	}
	passed, host := opts.forEngine(), opts.host()
	inHost := map[string]reflect.Value{"MemoryLimit": reflect.ValueOf(host.MemoryBytes), "Now": reflect.ValueOf(host.Now)}
	for field, want := range reflect.ValueOf(opts).Fields() {
		if !field.IsExported() {
			continue
		}
		got, hosted := inHost[field.Name]
		if !hosted {
			got = reflect.ValueOf(passed).FieldByName(field.Name)
		}
		if want.IsZero() || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s is %v, and %v in the engine", field.Name, want, got)
		}
	}
	if engine.Goal(ForSpeed) != engine.ForSpeed || engine.Goal(ForSize) != engine.ForSize {
		t.Error("the goals have other numbers in the engine")
	}
}

func TestEveryStatComesFromTheEngine(t *testing.T) {
	from := engine.Stats{
		Kernels: "some", Plan: costmodel.Default(), PlanPinned: true, Workload: costmodel.Workload{Hits: 1}, Busy: true,
		Keyspaces: []engine.KeyspaceStats{{Name: "k", Entries: 2}}, Levels: []engine.LevelStats{{Runs: 3}},
	}
	for field, value := range reflect.ValueOf(&from).Elem().Fields() {
		if value.CanInt() {
			value.SetInt(int64(100 + field.Index[0]))
		}
	}
	for field, got := range reflect.ValueOf(statsOf(from)).Fields() {
		if want := reflect.ValueOf(from).FieldByName(field.Name); got.IsZero() || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s is %v, and %v in the engine", field.Name, got, want)
		}
	}
}

func TestAKeyspaceIsAlwaysOnePointer(t *testing.T) {
	d := openTemporary(t)
	for _, name := range []string{"", "k"} {
		first, err := d.Keyspace(name)
		testenv.Check(t, err)
		second, err := d.Keyspace(name)
		testenv.Check(t, err)
		found, err := engine.Of(d).FindKeyspace(name)
		testenv.Check(t, err)
		if first != second || first != (*Keyspace)(found) {
			t.Errorf("%q is %p, %p and %p", name, first, second, found)
		}
	}
}

func TestZeroAndNilValuesAreUsable(t *testing.T) {
	d := openTemporary(t)
	var b Batch
	testenv.Check(t, errors.Join(d.Apply(nil), b.Put([]byte("a"), nil), b.In(nil).Put([]byte("b"), nil), d.Apply(&b)))
	if values, err := d.MultiGet([][]byte{[]byte("a"), []byte("b")}); err != nil || values[0] == nil || values[1] == nil {
		t.Errorf("a zero batch wrote %q, with %v", values, err)
	}
	var it Iter
	if it.Next() || it.Prev() || it.Valid() || it.Key() != nil || !errors.Is(it.Close(), ErrClosed) {
		t.Errorf("a zero iterator is on %q, with %v", it.Key(), it.Err())
	}
	if err := d.Update(nil); err == nil {
		t.Error("an Update without a function succeeded")
	}
}
