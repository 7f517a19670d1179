package compaction

import (
	"context"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/invariants"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/chore"
	"github.com/colomdb/colom/internal/lsm/runfile"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run/merge"
)

// oneStretch is a source that vouches for its order.
type oneStretch struct{ entries []entry.Entry }

func (s *oneStretch) Next() ([]entry.Entry, error) {
	entries := s.entries
	s.entries = nil
	return entries, nil
}

func newEnv(t *testing.T) *chore.Env {
	dir, err := vfs.OS{}.OpenDir(t.TempDir())
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, dir.Close()) })
	var number uint64
	env := &chore.Env{Plan: costmodel.Default(), MemtableBytes: 1 << 20, Dir: runfile.NewDir(dir, 1<<20, false)}
	env.NextNumber = func() uint64 {
		number++
		return number
	}
	t.Cleanup(env.Dir.Close)
	return env
}

// writePanics reports whether a Write of source breaks an invariant. It may fail otherwise.
func writePanics(env *chore.Env, source chore.Source) (panicked bool) {
	defer func() { panicked = recover() != nil }()
	edit, _ := Write(context.Background(), env, 0, tree.Place{}, source, nil)
	env.Dir.Discard(edit.Written())
	return false
}

// unsorted returns puts of which two in the middle have changed places.
func unsorted(count int) (entries []entry.Entry) {
	for n := range count {
		entries = append(entries, entry.Entry{Kind: entry.Put, Key: runtest.Key(2 + 2*n), Seq: 1})
	}
	middle := count / 2
	entries[middle-1], entries[middle] = entries[middle], entries[middle-1]
	return entries
}

func TestASourceThatIsOutOfOrderBreaksAnInvariant(t *testing.T) {
	if got := writePanics(newEnv(t), &oneStretch{unsorted(10)}); got != invariants.Enabled {
		t.Errorf("the write panics: %v, want %v", got, invariants.Enabled)
	}
}

func TestAFileThatIsOutOfOrderBreaksNoInvariant(t *testing.T) {
	// The small section is decoded, and the large one copied.
	for _, count := range []int{10, 1000} {
		env := newEnv(t)
		out, err := env.Dir.Create(env.NextNumber(), env.Spec(0, 0))
		testenv.Check(t, err)
		testenv.Check(t, out.Add(unsorted(count)))
		malformed, err := out.Commit(nil)
		testenv.Check(t, err)
		var sources merge.Iter
		sources.Add(merge.Source{Cursor: tree.NewMergeCursor([]*tree.File{malformed}), FirstBlock: merge.MaxBlock})
		testenv.Check(t, sources.SeekForward(nil))
		if writePanics(env, &sources) {
			t.Errorf("a merge of %d entries panics", count)
		}
		sources.Close()
		testenv.Check(t, malformed.Close())
	}
}
