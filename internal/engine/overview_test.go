package engine_test

import (
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func pinned(t *testing.T, d *DB) *engine.Overview {
	t.Helper()
	view, err := engine.Of(d).Overview()
	testenv.Check(t, err)
	t.Cleanup(view.Release)
	return view
}

func TestRecentWorkAgreesWithTheFiles(t *testing.T) {
	d := openStore(t, t.TempDir(), &Options{Plan: testPlan(5, costmodel.VEST)})
	k := keyspace(t, d, "k")
	for i := range 100 {
		testenv.Check(t, k.Put(numbered(i), numbered(i)))
	}
	memtableBytes := d.Stats().MemtableBytes
	testenv.Check(t, d.Flush())
	flushedBytes := totals(d).SizeBytes
	testenv.Check(t, k.Compact(t.Context(), Range{}))

	recent := pinned(t, d).Recent
	if len(recent) != 2 {
		t.Fatalf("got %+v", recent)
	}
	if w := recent[1]; !w.Flush || w.ToLevel != 0 || w.InBytes != memtableBytes || w.WrittenBytes != flushedBytes {
		t.Errorf("the flush of %d bytes to %d is %+v", memtableBytes, flushedBytes, w)
	}
	if w := recent[0]; w.Flush || w.Reason != "asked for" || w.Space != (*engine.Keyspace)(k).Space() || w.FromLevel != 0 || w.ToLevel != 4 ||
		w.InBytes != flushedBytes || w.WrittenBytes+w.MovedBytes != totals(d).SizeBytes {
		t.Errorf("the compaction is %+v", w)
	}
}

func TestPinnedFilesOutlastCompactionAndClose(t *testing.T) {
	d := openStore(t, t.TempDir(), nil)
	testenv.Check(t, d.Put(numbered(1), nil))
	testenv.Check(t, d.Flush())
	view := pinned(t, d)
	testenv.Check(t, d.Delete(numbered(1)))
	testenv.Check(t, d.Compact(t.Context(), Range{}))
	testenv.Check(t, d.Close())
	testenv.Check(t, view.Forest[0][0].Files[0].Reader.Verify())
	_, err := engine.Of(d).Overview()
	wantError(t, err, ErrClosed)
}
