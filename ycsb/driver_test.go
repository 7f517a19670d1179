package ycsb_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"testing"

	goycsb "github.com/pingcap/go-ycsb/pkg/ycsb"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/ycsb"
)

type record = map[string][]byte

func newDriver(t testing.TB, store ycsb.Store, properties ...string) (context.Context, goycsb.DB) {
	t.Helper()
	driver := ycsb.NewDriver(store, newWorkload(t, "a", properties...))
	return driver.InitThread(t.Context(), 0, 1), driver
}

func field(i int) string { return "field" + strconv.Itoa(i) }

func filledRecord(fields, length int) record {
	r := record{}
	for i := range fields {
		r[field(i)] = bytes.Repeat([]byte{'a' + byte(i)}, length)
	}
	return r
}

func wantRecord(t *testing.T, got, want record) {
	t.Helper()
	if !maps.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestUpdatedFieldsAreReadBackBesideTheOthers(t *testing.T) {
	const seed, keys = 1, 40
	t.Logf("seed %d", seed)
	rng := rand.New(rand.NewPCG(seed, 0))
	ctx, driver := newDriver(t, openEmbedded(t))
	key := func(i int) string { return fmt.Sprintf("user%02d", i) }
	model := make([]record, keys)
	for i := range model {
		model[i] = filledRecord(10, 100)
		testenv.Check(t, driver.Insert(ctx, "t", key(i), model[i]))
	}
	testenv.Check(t, driver.Insert(ctx, "t2", key(0), model[0])) // which no scan of t may reach

	buffer := make([]byte, 200) // reused, as go-ycsb reuses its own
	for range 3000 {
		i, name := rng.IntN(keys), field(rng.IntN(10))
		// Few lengths, so that records often have equal sizes but different layouts.
		value := buffer[:[]int{0, 100, 100, 100, 200}[rng.IntN(5)]]
		for j := range value {
			value[j] = byte(rng.Uint32())
		}
		testenv.Check(t, driver.Update(ctx, "t", key(i), record{name: value}))
		model[i][name] = bytes.Clone(value)

		var wanted []string
		project := func(r record) record { return r }
		if rng.IntN(4) == 0 {
			wanted = []string{name}
			project = func(r record) record { return record{name: r[name]} }
		}
		got, err := driver.Read(ctx, "t", key(i), wanted)
		testenv.Check(t, err)
		wantRecord(t, got, project(model[i]))

		start, count := rng.IntN(keys), 1+rng.IntN(8)
		rows, err := driver.Scan(ctx, "t", key(start), count, wanted)
		testenv.Check(t, err)
		if want := min(count, keys-start); len(rows) != want {
			t.Fatalf("scan of %d from %d gave %d rows, want %d", count, start, len(rows), want)
		}
		for j, row := range rows {
			wantRecord(t, row, project(model[start+j]))
		}
	}
}

// yieldingStore lets other threads in between an update's read and its write.
type yieldingStore struct{ ycsb.Store }

func (s yieldingStore) Put(key, value []byte) error {
	runtime.Gosched()
	return s.Store.Put(key, value)
}

func TestThreadsUpdatingOneRecordLoseNothing(t *testing.T) {
	ctx, driver := newDriver(t, yieldingStore{openEmbedded(t)}, "fieldcount=4")
	testenv.Check(t, driver.Insert(ctx, "t", "hot", filledRecord(4, 1)))
	var group sync.WaitGroup
	for id := range 4 {
		group.Go(func() {
			ctx := driver.InitThread(t.Context(), id, 4)
			for n := range 500 {
				value := []byte(strconv.Itoa(n))
				updateErr := driver.Update(ctx, "t", "hot", record{field(id): value})
				got, err := driver.Read(ctx, "t", "hot", nil)
				if err = errors.Join(updateErr, err); err != nil || !bytes.Equal(got[field(id)], value) {
					t.Errorf("thread %d wrote %s and read %q, %v", id, value, got, err)
					return
				}
			}
		})
	}
	group.Wait()
}

func TestAMissingRecordFailsEveryOperationOnIt(t *testing.T) {
	ctx, driver := newDriver(t, newMapStore())
	for _, key := range []string{"a", "b", "c", "d"} {
		testenv.Check(t, driver.Insert(ctx, "t", key, filledRecord(10, 5)))
	}
	for _, key := range []string{"b", "d"} {
		testenv.Check(t, driver.Delete(ctx, "t", key))
		_, readErr := driver.Read(ctx, "t", key, nil)
		_, scanErr := driver.Scan(ctx, "t", key, 2, nil)
		for _, err := range []error{readErr, scanErr, driver.Update(ctx, "t", key, filledRecord(1, 5))} {
			if !errors.Is(err, db.ErrNotFound) {
				t.Errorf("key %s: got %v, want ErrNotFound", key, err)
			}
		}
	}
}

func TestAMissingFieldIsAnError(t *testing.T) {
	store := newMapStore()
	ctx, nine := newDriver(t, store, "fieldcount=9")
	testenv.Check(t, nine.Insert(ctx, "t", "k", filledRecord(9, 5)))
	_, err := nine.Read(ctx, "t", "k", []string{"field9"})
	wantError(t, err, `no field "field9"`)
	wantError(t, nine.Insert(ctx, "t", "k", filledRecord(8, 5)), "given 8 fields")

	ctx, ten := newDriver(t, store)
	_, err = ten.Read(ctx, "t", "k", nil)
	wantError(t, err, "has 9 fields")
	_, err = ten.Scan(ctx, "t", "k", 1, nil)
	wantError(t, err, "has 9 fields")
	wantError(t, ten.Update(ctx, "t", "k", filledRecord(1, 5)), "has 9 fields")
}

func TestARecordOfTheWrongLengthIsAnError(t *testing.T) {
	store := newMapStore()
	ctx, driver := newDriver(t, store, "fieldcount=3")
	want := filledRecord(3, 130)
	testenv.Check(t, driver.Insert(ctx, "t", "good", want))
	good := store.values["t:good"]
	for size := range len(good) + 2 {
		testenv.Check(t, store.Put([]byte("t:bad"), append(bytes.Clone(good), 0)[:size]))
		if _, err := driver.Read(ctx, "t", "bad", nil); (err == nil) != (size == len(good)) {
			t.Fatalf("%d of %d bytes: %v", size, len(good), err)
		}
		got, err := driver.Read(ctx, "t", "good", nil)
		testenv.Check(t, err)
		wantRecord(t, got, want)
	}
}

// idleOperations returns each call of the driver, on standard records.
func idleOperations(t testing.TB) map[string]func() error {
	ctx, driver := newDriver(t, &idleStore{})
	const table, key = "usertable", "user6284781860667377211"
	all, one := filledRecord(10, 100), filledRecord(1, 100)
	testenv.Check(t, driver.Insert(ctx, table, key, all))
	return map[string]func() error{
		"insert": func() error { return driver.Insert(ctx, table, key, all) },
		"update": func() error { return driver.Update(ctx, table, key, one) },
		"read":   func() error { _, err := driver.Read(ctx, table, key, nil); return err },
		"scan50": func() error { _, err := driver.Scan(ctx, table, key, 50, nil); return err },
	}
}

func TestTheDriverAllocatesNothing(t *testing.T) {
	for name, operation := range idleOperations(t) {
		if n := testing.AllocsPerRun(100, func() { testenv.Check(t, operation()) }); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func BenchmarkDriver(b *testing.B) {
	for name, operation := range idleOperations(b) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := operation(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
