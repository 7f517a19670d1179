package member

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/golden"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/server"
	"github.com/colomdb/colom/table"
)

var written = time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC)

func options(age time.Duration, cluster server.ClusterOptions) *server.Options {
	return &server.Options{Listen: "127.0.0.1:0", Cluster: &cluster, Store: db.Options{Now: func() time.Time { return written.Add(age) }}}
}

func serve(t *testing.T, dir string, opts *server.Options, calls func(context.Context, *client.DB)) {
	running, err := server.Start(dir, opts)
	testenv.Check(t, err)
	defer func() { testenv.Check(t, running.Shutdown(t.Context())) }()
	store, err := client.Open("grpc://"+running.Addr(), &client.Options{RetryFor: time.Minute})
	testenv.Check(t, err)
	defer func() { testenv.Check(t, store.Close()) }()
	calls(t.Context(), store)
}

// writeV1 leaves what a power cut may: a snapshot, a state that is past it, and a log
// that is far ahead of both, with every kind of command.
func writeV1(t *testing.T, dir string) {
	serve(t, dir, options(0, server.ClusterOptions{New: true, LogBytes: 4 << 10}), func(ctx context.Context, store *client.DB) {
		for {
			testenv.Check(t, store.Put(ctx, []byte("early"), []byte("in the snapshot")))
			if found, _ := filepath.Glob(filepath.Join(dir, "snapshots", "*[^p]", "meta.json")); len(found) > 0 {
				return
			}
		}
	})
	state, earlier := filepath.Join(dir, "state"), t.TempDir()
	testenv.Check(t, os.CopyFS(earlier, os.DirFS(state)))
	serve(t, dir, options(0, server.ClusterOptions{}), func(ctx context.Context, store *client.DB) {
		writeKeys(ctx, t, store)
		writeTables(ctx, t, store)
	})
	testenv.Check(t, errors.Join(os.RemoveAll(state), os.CopyFS(state, os.DirFS(earlier))))
}

func writeKeys(ctx context.Context, t *testing.T, store *client.DB) {
	for _, key := range []string{"a", "b", "c", "d"} {
		testenv.Check(t, store.Put(ctx, []byte(key), []byte("first")))
	}
	testenv.Check(t, errors.Join(
		store.Delete(ctx, []byte("a")), store.DeleteRange(ctx, db.Prefix([]byte("b"))),
		store.PutTTL(ctx, []byte("expired"), []byte("an hour"), time.Hour), store.PutTTL(ctx, []byte("lasting"), []byte("a day"), 24*time.Hour),
	))
	for _, value := range []string{"second", "refused"} {
		b := store.NewBatch()
		testenv.Check(t, errors.Join(b.IfEqual([]byte("c"), []byte("first")), b.IfAbsent([]byte("a")), b.Put([]byte("c"), []byte(value))))
		if err := store.Apply(ctx, b); value == "second" || !errors.Is(err, db.ErrConflict) {
			testenv.Check(t, err)
		}
	}
	for _, name := range []string{"kept", "dropped"} {
		k, err := store.Keyspace(ctx, name)
		testenv.Check(t, err)
		testenv.Check(t, k.Put(ctx, []byte("in"), []byte(name)))
	}
	testenv.Check(t, store.DropKeyspace(ctx, "dropped"))
}

func writeTables(ctx context.Context, t *testing.T, store *client.DB) {
	schema := table.Schema{Columns: []table.Column{{Name: "id", Type: table.Int64}, {Name: "city", Type: table.String}}, Key: []string{"id"}}
	row := func(id int64, city string) []table.Value {
		return []table.Value{table.Int64Value(id), table.StringValue(city)}
	}
	created, err := store.CreateTable(ctx, "created", schema)
	testenv.Check(t, err)
	testenv.Check(t, errors.Join(
		created.PutRow(ctx, row(1, "Oslo")), created.PutRow(ctx, row(2, "Lima")), created.DeleteRow(ctx, table.Int64Value(2)),
		created.AddColumn(ctx, table.Column{Name: "price", Type: table.Decimal, Scale: 2}), created.PutRow(ctx, append(row(3, "Pune"), table.DecimalValue(1250, 2))),
	))
	for name, second := range map[string]int64{"imported": 8, "refused": 9} {
		loader, err := store.NewLoader(ctx, name, schema, nil)
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(loader.Add(row(9, "Bern")), loader.Add(row(second, "Kobe"))))
		if err := loader.Commit(ctx); (err != nil) != (name == "refused") {
			t.Fatalf("the import of %s: %v", name, err)
		}
	}
}

func contents(ctx context.Context, t *testing.T, store *client.DB) (lines []string) {
	names, err := store.Keyspaces(ctx)
	testenv.Check(t, err)
	kept, err := store.Keyspace(ctx, "kept")
	testenv.Check(t, err)
	lines = append(lines, strings.Join(names, " "))
	for e, err := range store.All(ctx, db.Range{}) {
		testenv.Check(t, err)
		lines = append(lines, fmt.Sprintf("%s=%s", e.Key, e.Value))
	}
	for e, err := range kept.All(ctx, db.Range{}) {
		testenv.Check(t, err)
		lines = append(lines, fmt.Sprintf("kept: %s=%s", e.Key, e.Value))
	}
	for _, name := range []string{"created", "imported"} {
		rows, err := store.Query(ctx, "SELECT * FROM "+name+" ORDER BY id")
		testenv.Check(t, err)
		for rows.Next() {
			lines = append(lines, fmt.Sprint(name, rows.Values()))
		}
		testenv.Check(t, rows.Close())
	}
	return lines
}

func TestAVersion1MemberReplaysItsLog(t *testing.T) {
	want := []string{
		"created imported kept", "c=second", "d=first", "early=in the snapshot", "lasting=a day", "kept: in=kept",
		"created[1 Oslo NULL]", "created[3 Pune 12.50]", "imported[8 Kobe]", "imported[9 Bern]",
	}
	for _, lost := range []bool{false, true} {
		dir := golden.Copy(t, "v1", func(dir string) { writeV1(t, dir) })
		if lost { // so that the snapshot is read too
			testenv.Check(t, os.RemoveAll(filepath.Join(dir, "state")))
		}
		serve(t, dir, options(2*time.Hour, server.ClusterOptions{}), func(ctx context.Context, store *client.DB) {
			if got := contents(ctx, t, store); !slices.Equal(got, want) {
				t.Errorf("state lost %v: got %q, want %q", lost, got, want)
			}
		})
	}
}

func TestANewerSnapshotIsRefusedByName(t *testing.T) {
	dir := golden.Copy(t, "v1", func(dir string) { writeV1(t, dir) })
	paths, err := filepath.Glob(filepath.Join(dir, "snapshots", "*", "meta.json"))
	testenv.Check(t, err)
	for _, path := range paths {
		testenv.Check(t, os.WriteFile(path, []byte(`{"format":2}`), 0o600))
	}
	if _, err := server.Start(dir, options(0, server.ClusterOptions{})); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Errorf("got %v, want a refusal of version 2", err)
	}
}
