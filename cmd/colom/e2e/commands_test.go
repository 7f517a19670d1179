package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

// twins is a directory and a server that are given the same command lines.
type twins struct {
	t *testing.T
	// Each has a STORE, and a working directory for the files that commands write.
	stores, dirs [2]string
}

func newTwins(t *testing.T) *twins {
	return &twins{t, [2]string{t.TempDir(), serve(t, t.TempDir()).url}, [2]string{t.TempDir(), t.TempDir()}}
}

// both runs a command line on each store, which must end with status.
func (w *twins) both(status int, args ...string) (results [2]result) {
	w.t.Helper()
	for i, store := range w.stores {
		line := slices.Clone(args)
		line[slices.Index(line, "STORE")] = store
		cmd := command(w.t, line...)
		cmd.Dir = w.dirs[i]
		if results[i] = runCommand(w.t, cmd); results[i].status != status {
			w.t.Fatalf("colom %q should exit with %d: %v", line, status, results[i])
		}
	}
	return results
}

// same is both for a command line whose output must be the same, and returns that.
func (w *twins) same(status int, args ...string) string {
	w.t.Helper()
	return w.sameBut(nil, status, args...)
}

// sameBut is same, apart from what a pattern matches.
func (w *twins) sameBut(varies *regexp.Regexp, status int, args ...string) string {
	w.t.Helper()
	r := w.both(status, args...)
	for i := 0; i < len(r) && varies != nil; i++ {
		r[i].stdout = varies.ReplaceAllString(r[i].stdout, "#")
	}
	if r[0] != r[1] {
		w.t.Errorf("colom %q\non a directory: %v\non a server: %v", args, r[0], r[1])
	}
	return r[1].stdout
}

func (w *twins) want(output string, args ...string) {
	w.t.Helper()
	if got := w.same(0, args...); got != output {
		w.t.Errorf("colom %q printed %q, want %q", args, got, output)
	}
}

func TestKeyCommandsActAsOnADirectory(t *testing.T) {
	w := newTwins(t)
	for _, key := range []string{"b/2", "a", "b/1", "c", ""} {
		w.same(0, "put", "STORE", key, "of "+key)
	}
	w.same(0, "put", "STORE", "empty", "")
	w.same(0, "put", "STORE", "--hex", "ff00", "0aff")
	w.same(0, "put", "STORE", "--ttl", "24h", "lasts", "a day")
	w.same(0, "put", "STORE", "--ttl", "1ns", "gone", "at once")
	w.same(2, "put", "STORE", "--ttl", "0s", "k", "v")
	w.same(0, "delete", "STORE", "c")
	w.same(0, "delete", "STORE", "absent")

	w.want("of a\n", "get", "STORE", "a")
	w.want("of \n", "get", "STORE", "")
	w.want("\n", "get", "STORE", "empty")
	w.want("0aff\n", "get", "STORE", "--hex", "ff00")
	w.want("a day\n", "get", "STORE", "lasts")
	w.same(1, "get", "STORE", "c")
	w.same(1, "get", "STORE", "gone")

	w.want("b/1\tof b/1\nb/2\tof b/2\n", "scan", "STORE", "--prefix", "b/")
	w.want("b/1\tof b/1\na\tof a\n", "scan", "STORE", "--from", "a", "--to", "b/2", "--reverse")
	w.want("ff00\t0aff\n", "scan", "STORE", "--reverse", "--limit", "1", "--hex")
	w.want("", "scan", "STORE", "--limit", "0")
	w.want("", "scan", "STORE", "--to", "")
	w.same(0, "scan", "STORE")
	w.same(2, "scan", "STORE", "--from", "b", "--to", "a")
}

func TestKeyspaceCommandsActAsOnADirectory(t *testing.T) {
	w := newTwins(t)
	w.same(0, "keyspace", "create", "STORE", "made")
	w.same(0, "keyspace", "create", "STORE", "made")
	w.same(0, "put", "STORE", "--keyspace", "<é>", "k", "v")
	w.want("<é>\nmade\n", "keyspace", "list", "STORE")
	w.want("k\tv\n", "scan", "STORE", "--keyspace", "<é>")
	w.same(1, "get", "STORE", "k")
	w.same(0, "keyspace", "drop", "STORE", "<é>")
	w.same(1, "keyspace", "drop", "STORE", "<é>")
	w.same(1, "get", "STORE", "--keyspace", "<é>", "k")
	w.same(1, "delete", "STORE", "--keyspace", "<é>", "k")
	w.same(1, "compact", "STORE", "--keyspace", "<é>")
	w.want("made\n", "keyspace", "list", "STORE")
}

// orders has a column of each type that an import finds by itself, and NULLs.
const orders = `id,city,price,weight,paid,day,at
3,Zürich,12.50,1e-3,true,1969-12-31,2024-03-31T14:30:00.000001Z
1,"Oslo, Norway",-0.05,2.5e30,false,2024-02-29,1960-01-01T00:00:00Z
2,=1+1,,,,,
4,Zürich,7.25,-4e0,true,0001-01-01,9999-12-31T23:59:59Z
`

func TestTableCommandsActAsOnADirectory(t *testing.T) {
	w, file := newTwins(t), writeFile(t, "orders.csv", orders)
	w.same(0, "import", "STORE", "orders", file, "--key", "id")
	w.same(0, "import", "STORE", "ORDERS", file)
	w.same(0, "import", "STORE", "numbered", file, "--type", "city=bytes")
	w.same(0, "import", "STORE", "numbered", file)
	w.same(1, "import", "STORE", "cities", file, "--key", "city")
	w.same(0, "import", "STORE", "cities", file, "--key", "city", "--keep-last")
	w.same(1, "import", "STORE", "orders", writeFile(t, "bad.csv", "id,price\n5,1\n6,dear\n"))
	w.same(0, "tables", "STORE")

	w.want("n,last\n8,8\n", "query", "STORE", "SELECT count(*) AS n, max(_row) AS last FROM numbered", "--format", "csv")
	w.want("total\n19.70\n", "query", "STORE", "SELECT sum(price) AS total FROM orders", "--format", "csv")
	for _, format := range []string{"table", "csv", "jsonl", "parquet"} {
		for _, statement := range []string{
			"SELECT * FROM orders ORDER BY id",
			"SELECT city, count(*), avg(price) FROM numbered GROUP BY city ORDER BY 1",
			"SELECT * FROM orders WHERE id > 99",
		} {
			w.same(0, "query", "STORE", statement, "--format", format)
		}
	}
	for _, wrong := range []string{"SELECT * FROM absent", "SELECT absent FROM orders", "SELECT FROM"} {
		w.same(1, "query", "STORE", wrong)
	}
	w.same(0, "query", "STORE", "SELECT * FROM orders", "--output", "out.parquet")
	w.same(0, "import", "STORE", "again", "out.parquet", "--key", "id")
	w.want(w.same(0, "query", "STORE", "SELECT * FROM orders ORDER BY id"), "query", "STORE", "SELECT * FROM again ORDER BY id")
}

func TestCompactAndStatsActAsOnADirectory(t *testing.T) {
	w := newTwins(t)
	for _, key := range []string{"a", "b", "a"} {
		w.same(0, "put", "STORE", key, "v")
	}
	w.same(0, "put", "STORE", "--keyspace", "other", "k", "v")
	// Each command on a directory closes it, so what is still in memory differs.
	w.sameBut(regexp.MustCompile(`before .*`), 0, "compact", "STORE")
	w.same(2, "compact", "STORE", "--optimize", "both")
	for _, goal := range []string{"size", "speed"} {
		w.same(0, "compact", "STORE", "--optimize", goal)
		w.same(0, "stats", "STORE")
		var stats [2]db.Stats
		for i, r := range w.both(0, "stats", "STORE", "--json") {
			testenv.Check(t, json.Unmarshal([]byte(r.stdout), &stats[i]))
		}
		if !reflect.DeepEqual(stats[0].Levels, stats[1].Levels) || !reflect.DeepEqual(stats[0].Keyspaces, stats[1].Keyspaces) {
			t.Errorf("for %s\na directory has %+v\nand a server %+v", goal, stats[0], stats[1])
		}
		if compact := slices.ContainsFunc(stats[1].Levels, func(l db.LevelStats) bool { return l.CompactFiles > 0 }); compact != (goal == "size") {
			t.Errorf("for %s, the levels are %+v", goal, stats[1].Levels)
		}
	}
}

func TestABackupOfAServerIsAStore(t *testing.T) {
	w := newTwins(t)
	w.same(0, "import", "STORE", "orders", writeFile(t, "orders.csv", orders), "--key", "id")
	w.same(0, "put", "STORE", "in", "memory")
	w.same(0, "backup", "STORE", "copy")
	for _, r := range w.both(1, "backup", "STORE", "copy") {
		if !strings.Contains(r.stderr, "not empty") {
			t.Errorf("a second backup to one place: %v", r)
		}
	}
	w.same(0, "put", "STORE", "too", "late")
	table := w.same(0, "query", "STORE", "SELECT * FROM orders ORDER BY id")

	for i, dir := range w.dirs {
		w.stores[i] = filepath.Join(dir, "copy")
	}
	w.same(0, "verify", "STORE")
	w.want("in\tmemory\n", "scan", "STORE")
	w.want(table, "query", "STORE", "SELECT * FROM orders ORDER BY id")
}

func TestYCSBActsAsOnADirectory(t *testing.T) {
	w, toy := newTwins(t), []string{"-p", "recordcount=200", "-p", "operationcount=400", "-p", "dataintegrity=true", "--threads", "4"}
	// Figures vary, and so do the columns' widths and the plan that the reads lead to.
	figures := regexp.MustCompile(`(?m)^(plan|finally) .*|[ \d.,]+`)
	w.sameBut(figures, 0, append([]string{"ycsb", "load", "STORE"}, toy...)...)
	if records := strings.Count(w.same(0, "scan", "STORE", "--hex"), "\n"); records != 200 {
		t.Errorf("the load left %d records", records)
	}
	for _, workload := range []string{"a", "b", "c", "d", "e", "f"} {
		w.sameBut(figures, 0, append([]string{"ycsb", "run", "STORE", "--workload", workload}, toy...)...)
	}
}

func TestAReadOnlyServerReadsAndChangesNothing(t *testing.T) {
	dir, backup := t.TempDir(), t.TempDir()
	succeed(t, "put", dir, "k", "v")
	list := func() (names []string) {
		files, err := os.ReadDir(dir)
		testenv.Check(t, err)
		for _, file := range files {
			names = append(names, file.Name())
		}
		return names
	}
	before, server := list(), serve(t, dir, "--read-only")
	fail(t, "read-only", "put", server.url, "k", "w")
	fail(t, "read-only", "compact", server.url)
	succeed(t, "backup", server.url, backup)
	for _, store := range []string{server.url, backup} {
		if got := succeed(t, "get", store, "k"); got != "v\n" {
			t.Errorf("%s has %q", store, got)
		}
	}
	if after := list(); !slices.Equal(before, after) {
		t.Errorf("the files were %q, and are %q", before, after)
	}
}
