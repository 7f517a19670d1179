package firstrelease_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/firstrelease"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/tool/salvage"
	"github.com/colomdb/colom/table"
)

// contents has, for each keyspace, each key's value.
type contents map[string]map[string]string

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", args, err, &stderr)
	}
	return string(out)
}

func printedBy(t *testing.T, program string, args ...string) (all contents) {
	t.Helper()
	testenv.Check(t, json.Unmarshal([]byte(run(t, program, args...)), &all))
	return all
}

func wantSame(t *testing.T, what string, got, want contents) {
	t.Helper()
	if !maps.EqualFunc(got, want, maps.Equal[map[string]string, map[string]string]) {
		t.Fatalf("%s does not hold what was written", what)
	}
}

func read(t *testing.T, store *db.DB) contents {
	names, err := store.Keyspaces()
	testenv.Check(t, err)
	all := make(contents)
	for _, name := range append(names, "") {
		k, err := store.Keyspace(name)
		testenv.Check(t, err)
		all[name] = make(map[string]string)
		for e, err := range k.All(db.Range{}) {
			testenv.Check(t, err)
			all[name][string(e.Key)] = string(e.Value)
		}
	}
	return all
}

func with(t *testing.T, dir string, readOnly bool, use func(*db.DB)) {
	t.Helper()
	store, err := db.Open(dir, &db.Options{ReadOnly: readOnly})
	testenv.Check(t, err)
	use(store)
	testenv.Check(t, store.Close())
	if report, err := salvage.Verify(t.Context(), vfs.OS{}, dir); err != nil || len(report.Damage) > 0 {
		t.Fatalf("verify: %v, %v", report.Damage, err)
	}
}

func files(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	testenv.Check(t, err)
	all := make(map[string]string)
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		testenv.Check(t, err)
		all[e.Name()] = string(data)
	}
	return all
}

// wantRefused runs each way of the first release to open a store.
func wantRefused(t *testing.T, dir string) {
	t.Helper()
	before, elsewhere := files(t, dir), filepath.Join(t.TempDir(), "new")
	for _, args := range [][]string{
		{"get", dir, "k"}, {"put", dir, "k", "v"}, {"compact", dir}, {"verify", dir}, {"backup", dir, elsewhere}, {"repair", dir, "--into", elsewhere},
	} {
		out, err := exec.Command(firstrelease.Command(t), args...).CombinedOutput()
		if err == nil || !strings.Contains(string(out), "store format version 2") || strings.Contains(string(out), "damaged") {
			t.Errorf("%s: %v: %s", args[0], err, out)
		}
	}
	if !maps.Equal(files(t, dir), before) {
		t.Error("the first release has changed a store that it refused")
	}
}

func TestStoresOfTheFirstReleaseOpenWholeAndAreUpgraded(t *testing.T) {
	user, seed := firstrelease.Program(t, "testdata/user.go"), testenv.Seed(t)
	for i, ending := range []string{"close", "die"} {
		t.Run(ending, func(t *testing.T) {
			dir, backup, export := t.TempDir(), t.TempDir(), t.TempDir()
			want := printedBy(t, user, "write", dir, fmt.Sprint(seed+uint64(i)), ending)

			before := files(t, dir)
			with(t, dir, true, func(store *db.DB) {
				wantSame(t, "the store, read only,", read(t, store), want)
				testenv.Check(t, store.Checkpoint(backup))
			})
			if !maps.Equal(files(t, dir), before) {
				t.Fatal("a reader has changed the store")
			}
			wantSame(t, "a backup from before the upgrade", printedBy(t, user, "read", backup), want)

			with(t, dir, false, func(store *db.DB) { wantSame(t, "the upgraded store", read(t, store), want) })
			wantRefused(t, dir)

			want[""]["new"] = "logged"
			with(t, dir, false, func(store *db.DB) {
				testenv.Check(t, errors.Join(store.Compact(t.Context(), db.Range{}), store.Put([]byte("new"), []byte("logged"))))
				testenv.Check(t, engine.Of(store).CheckpointAs(export, 1))
			})
			wantRefused(t, dir)
			with(t, dir, true, func(store *db.DB) { wantSame(t, "the compacted store", read(t, store), want) })
			wantSame(t, "a checkpoint in format 1", printedBy(t, user, "read", export), want)
		})
	}
}

func TestTheFirstReleaseRefusesANewStore(t *testing.T) {
	dir := t.TempDir()
	with(t, dir, false, func(*db.DB) {})
	wantRefused(t, dir)
}

func TestATableInWhichTheFirstReleasePutAPlainKeyOpensAndIsRepaired(t *testing.T) {
	colom, dir, csv := firstrelease.Command(t), t.TempDir(), filepath.Join(t.TempDir(), "orders.csv")
	testenv.Check(t, os.WriteFile(csv, []byte("id,item\n1,tea\n2,rice\n"), 0o644))
	run(t, colom, "import", dir, "orders", csv, "--key", "id")
	run(t, colom, "put", dir, "--keyspace", "orders", "k", "v")
	store, err := db.Open(dir, nil)
	testenv.Check(t, err)
	if held := read(t, store)["orders"]; len(held) != 3 || held["k"] != "v" {
		t.Errorf("the table holds %q", held)
	}
	testenv.Check(t, store.Close())
	if report, err := salvage.Verify(t.Context(), vfs.OS{}, dir); err != nil || len(report.Damage) != 1 {
		t.Errorf("verify: %v, %v", report.Damage, err)
	}
	repaired := t.TempDir()
	_, err = salvage.Repair(t.Context(), vfs.OS{}, dir, repaired)
	testenv.Check(t, err)
	with(t, repaired, true, func(store *db.DB) {
		orders, err := table.Open(store, "orders")
		testenv.Check(t, err)
		var rows []string
		for row, err := range orders.ScanRows(nil, nil) {
			testenv.Check(t, err)
			rows = append(rows, fmt.Sprint(row))
		}
		if got := strings.Join(rows, ""); got != "[1 tea][2 rice]" || read(t, store)["orders_strays"]["k"] != "v" {
			t.Errorf("the table holds %s, and the store %q", got, read(t, store))
		}
	})
}
