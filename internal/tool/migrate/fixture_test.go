package migrate

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

const testKeyspace = "moved"

// writer is the writes of a source. Those that its engine lacks are nil.
type writer struct {
	set, merge, deleteRange func(a, b []byte) error
	delete                  func(key []byte) error
}

// model makes random writes, and keeps what they should leave.
type model struct {
	t        *testing.T
	random   *rand.Rand
	contents map[string]string
}

func newModel(t *testing.T) *model {
	return &model{t, rand.New(rand.NewPCG(testenv.Seed(t), 0)), map[string]string{}}
}

func (m *model) set(w writer, key, value string) {
	testenv.Check(m.t, w.set([]byte(key), []byte(value)))
	m.contents[key] = value
}

func (m *model) write(w writer, count int) {
	name := func(n int) string { return fmt.Sprintf("key\x00%04d\xff", n) }
	for range count {
		n := m.random.IntN(1500)
		key, value := name(n), strings.Repeat(fmt.Sprint(m.random.Uint32()), m.random.IntN(20))
		switch choice := m.random.IntN(100); {
		case choice < 20:
			testenv.Check(m.t, w.delete([]byte(key)))
			delete(m.contents, key)
		case choice < 22 && w.deleteRange != nil:
			testenv.Check(m.t, w.deleteRange([]byte(key), []byte(name(n+8))))
			for i := range 8 {
				delete(m.contents, name(n+i))
			}
		case choice < 35 && w.merge != nil:
			testenv.Check(m.t, w.merge([]byte(key), []byte(value)))
			m.contents[key] += value
		default:
			m.set(w, key, value)
		}
	}
}

func newJob(t *testing.T, from Engine, source string) Job {
	return Job{
		From: from, Source: source, Dest: filepath.Join(t.TempDir(), "new", "store"),
		Keyspace: func(store *db.DB) (*db.Keyspace, error) { return store.Keyspace(testKeyspace) },
		Progress: func(string, int64) {},
	}
}

// run migrates, and checks that the source stays as it was.
func run(ctx context.Context, t *testing.T, job Job) (Report, error) {
	t.Helper()
	before := describe(t, job.Source)
	report, err := Run(ctx, job)
	if after := describe(t, job.Source); after != before {
		t.Errorf("the source changed from\n%sto\n%s", before, after)
	}
	return report, err
}

// describe lists dir and all under it, with modes, sizes, times and contents.
func describe(t *testing.T, dir string) string {
	t.Helper()
	var text strings.Builder
	testenv.Check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		info, errStat := os.Stat(path)
		if err = errors.Join(err, errStat); err != nil {
			return err
		}
		var data []byte
		if !info.IsDir() && info.Size() > 0 { // a held lock file cannot be opened on Windows
			data, err = os.ReadFile(path)
		}
		fmt.Fprintf(&text, "%s %v %d %d %x\n", path, info.Mode(), info.Size(), info.ModTime().UnixNano(), sha256.Sum256(data))
		return err
	}))
	return text.String()
}

func wantMigrated(t *testing.T, job Job, want map[string]string) Report {
	t.Helper()
	report, err := run(t.Context(), t, job)
	testenv.Check(t, err)
	if got := contents(t, job.Dest); !maps.Equal(got, want) || report.Keys != int64(len(want)) {
		t.Errorf("the copy differs: it has %d keys and reports %d, want %d", len(got), report.Keys, len(want))
	}
	return report
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	store, err := db.Open(dir, &db.Options{ReadOnly: true})
	testenv.Check(t, err)
	keyspace, err := store.Keyspace(testKeyspace)
	testenv.Check(t, err)
	got := map[string]string{}
	for e, err := range keyspace.All(db.Range{}) {
		testenv.Check(t, err)
		got[string(e.Key)] = string(e.Value)
	}
	testenv.Check(t, store.Close())
	return got
}

// wantRefused also checks that a job from newJob leaves no directory behind.
func wantRefused(t *testing.T, job Job, parts ...string) {
	t.Helper()
	_, err := run(t.Context(), t, job)
	wantError(t, err, parts...)
	if !absent(filepath.Dir(job.Dest)) {
		t.Errorf("left behind:\n%s", describe(t, filepath.Dir(job.Dest)))
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

func wantNote(t *testing.T, report Report, part string) {
	t.Helper()
	if len(report.Notes) != 1 || !strings.Contains(report.Notes[0], part) {
		t.Errorf("got the notes %q, want one with %q", report.Notes, part)
	}
}

// image copies a store as a crash would leave it, but without its lock file.
func image(t *testing.T, dir string) string {
	t.Helper()
	into := t.TempDir()
	for _, path := range glob(t, dir, "*") {
		if filepath.Base(path) == "LOCK" {
			continue
		}
		data, err := os.ReadFile(path)
		if !errors.Is(err, fs.ErrNotExist) { // an open store deletes what it no longer needs
			testenv.Check(t, errors.Join(err, os.WriteFile(filepath.Join(into, filepath.Base(path)), data, 0o644)))
		}
	}
	return into
}

// glob returns the matching files in order of name. There must be one.
func glob(t *testing.T, dir, pattern string) []string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(dir), pattern)
	if err != nil || len(names) == 0 {
		t.Fatalf("no %s (%v) in\n%s", pattern, err, describe(t, dir))
	}
	for i, name := range names {
		names[i] = filepath.Join(dir, name)
	}
	return names
}

func newest(t *testing.T, dir, pattern string) string {
	t.Helper()
	paths := glob(t, dir, pattern)
	return paths[len(paths)-1]
}

func rewrite(t *testing.T, path string, change func(data []byte) []byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	testenv.Check(t, err)
	testenv.Check(t, os.WriteFile(path, change(data), 0o644))
}
