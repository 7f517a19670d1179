package main

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/syndtr/goleveldb/leveldb"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func levelDBStore(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	store, err := leveldb.OpenFile(dir, nil)
	testenv.Check(t, err)
	for _, key := range []string{"a", "b", "c"} {
		testenv.Check(t, store.Put([]byte(key), []byte(strings.ToUpper(key)), nil))
	}
	testenv.Check(t, errors.Join(store.Delete([]byte("b"), nil), store.Close()))
	return dir
}

func TestMigrateFillsAnEmptyKeyspace(t *testing.T) {
	source, dest := levelDBStore(t), filepath.Join(t.TempDir(), "data")
	wantContains(t, succeed(t, "migrate", "--from", "leveldb", source, dest), "(LevelDB) to "+dest, "both hold 2 keys, 4 B, checksum ")
	wantOutput(t, "a\tA\nc\tC\n", "scan", dest)
	wantFailure(t, exitFailed, "already holds keys", "migrate", "--from", "leveldb", source, dest)

	got := invoke(true, "migrate", "--from", "leveldb", source, dest, "--keyspace", "old")
	wantContains(t, got.err, "copy", "check source", "check copy")
	wantOutput(t, "a\tA\nc\tC\n", "scan", dest, "--keyspace", "old")
}

func TestARefusedMigrationCreatesNothing(t *testing.T) {
	source := levelDBStore(t)
	t.Chdir(t.TempDir())
	wantFailure(t, exitUsage, "missing --from", "migrate", source, "data")
	wantFailure(t, exitUsage, `not "badger"`, "migrate", "--from", "badger", source, "data")
	wantFailure(t, exitUsage, "missing DIR", "migrate", "--from", "leveldb", source)
	wantFailure(t, exitFailed, "give --from leveldb", "migrate", "--from", "pebble", source, "data")
	wantFailure(t, exitFailed, "no Pebble store at absent", "migrate", "--from", "pebble", "absent", "data")
	wantEmpty(t, ".")
}
