package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// storeCommands have DIR where they take the directory of a store.
var storeCommands = []string{
	"put DIR k v", "get DIR k", "delete DIR k", "scan DIR", "stats DIR", "inspect DIR", "inspect DIR --html out", "compact DIR",
	"verify DIR", "repair DIR --into new", "backup DIR new", "keyspace list DIR", "keyspace create DIR a", "keyspace drop DIR a",
	"tune DIR", "tune DIR --unpin", "import DIR t a.csv", "query DIR SELECT", "tables DIR", "ycsb load DIR -p recordcount=1", "ycsb run DIR",
	"migrate --from leveldb old DIR",
}

// An address without a port ends a serve that has wrongly accepted its directory.
const serveCommand = "serve DIR --listen 127.0.0.1"

func on(dir, line string) []string { return strings.Fields(strings.ReplaceAll(line, "DIR", dir)) }

func listing(t *testing.T) string {
	t.Helper()
	var paths strings.Builder
	testenv.Check(t, filepath.WalkDir(".", func(path string, _ os.DirEntry, err error) error {
		paths.WriteString(path + "\n")
		return err
	}))
	return paths.String()
}

func wantListing(t *testing.T, want string) {
	t.Helper()
	if got := listing(t); got != want {
		t.Errorf("the files changed from\n%sto\n%s", want, got)
	}
}

func TestADashIsNoDirectory(t *testing.T) {
	importForQueries(t)
	before := listing(t)
	for _, line := range append(storeCommands, serveCommand, "backup s DIR", "repair s --into DIR", "migrate --from pebble DIR new") {
		wantFailure(t, exitUsage, "./-", on("-", line)...)
	}
	wantListing(t, before)
	succeed(t, "backup", "s", "./-")
	succeed(t, "verify", "./-")
}

func TestALinkToNothingIsNoDirectory(t *testing.T) {
	importForQueries(t)
	if err := os.Symlink("unmounted", "link"); err != nil {
		t.Skip(err)
	}
	before := listing(t)
	for _, line := range append(storeCommands, serveCommand, "backup s DIR", "repair s --into DIR") {
		wantFailure(t, exitFailed, "link to unmounted, which is not there", on("link", line)...)
	}
	wantListing(t, before)
}

func TestAMembersDirectoryIsNamedAsThat(t *testing.T) {
	importForQueries(t)
	succeed(t, "put", "member/raft", "k", "v")
	succeed(t, "put", "member/state", "k", "v")
	testenv.Check(t, os.Mkdir("member/snapshots", 0o755))
	before := listing(t)
	for _, line := range storeCommands {
		got := invoke(false, on("member", line)...)
		if got.status != exitFailed {
			t.Errorf("%s: status %d", line, got.status)
		}
		wantContains(t, got.err, "cluster member", "grpc://", filepath.Join("member", "state"))
	}
	wantFailure(t, exitFailed, "cluster member", "migrate", "--from", "pebble", "member", "new")
	wantListing(t, before)
	succeed(t, "verify", "member/state")

	testenv.Check(t, os.Mkdir("s/raft", 0o755)) // which is the user's
	succeed(t, "verify", "s")
}

func TestAnotherEnginesStoreIsNamedAsThat(t *testing.T) {
	importForQueries(t)
	for dir, c := range map[string]struct{ files, advice string }{
		"LevelDB": {"CURRENT LOCK LOG MANIFEST-000002 000003.log", "colom migrate --from leveldb"},
		"Pebble":  {"LOCK MANIFEST-000001 000002.log marker.manifest.000001.MANIFEST-000001", "colom migrate --from pebble"},
		"RocksDB": {"CURRENT IDENTITY LOCK MANIFEST-000005 000004.log", "a program of your own"},
		"Badger":  {"MANIFEST KEYREGISTRY DISCARD 000001.vlog", "a program of your own"},
	} {
		testenv.Check(t, os.Mkdir(dir, 0o755))
		for _, name := range strings.Fields(c.files) {
			saveAs(t, filepath.Join(dir, name), "")
		}
		saveAs(t, filepath.Join(dir, "000009.sst"), "not one of ours")
		before := listing(t)
		for _, line := range append(storeCommands, serveCommand, "inspect DIR/000009.sst", "inspect DIR/000009.sst --html out") {
			wantContains(t, invoke(false, on(dir, line)...).err, "is a "+dir+" store", c.advice)
		}
		wantListing(t, before)
	}
	wantFailure(t, exitFailed, "is a Badger store", "migrate", "--from", "pebble", "Badger", "new")
	wantFailure(t, exitFailed, "is a CoLoM store", "migrate", "--from", "pebble", "s", "new")
}
