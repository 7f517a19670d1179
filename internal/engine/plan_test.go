package engine_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"testing"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func fill(t testing.TB, d *DB, keys int) {
	t.Helper()
	rng, value := rand.NewChaCha8([32]byte{}), make([]byte, 100)
	for _, i := range rand.New(rng).Perm(keys) {
		_, _ = rng.Read(value)
		testenv.Check(t, d.Put(numbered(i), value))
	}
}

func TestFilesFollowThePlanAlsoWhenItChanges(t *testing.T) {
	dir := t.TempDir()
	var want map[string]string
	shorter := testPlan(1, costmodel.VEST)
	shorter.Levels = shorter.Levels[:2]
	for _, plan := range []*costmodel.Plan{
		testPlan(5, costmodel.VEST, costmodel.SSTable), testPlan(1, costmodel.SSTable, costmodel.VEST), shorter,
	} {
		d := openStore(t, dir, &Options{MemtableSize: 16 << 10, Plan: plan})
		if want == nil {
			fill(t, d, 3000)
			testenv.Check(t, d.Flush())
			want = contents(t, d)
		}
		settle(d)
		for i, level := range d.Stats().Levels {
			planned := plan.Levels[i]
			if planned.Format == costmodel.VEST && level.SSTableFiles > 0 || planned.Format == costmodel.SSTable && level.VESTFiles > 0 ||
				planned.Policy == costmodel.Leveled && level.Runs > 1 || level.Runs >= plan.Ratio {
				t.Errorf("level %d is %+v under the plan %v", i, level, plan)
			}
		}
		if !maps.Equal(contents(t, d), want) {
			t.Fatalf("the contents changed under the plan %v", plan)
		}
		testenv.Check(t, d.Close())
	}
}

func TestCompactLeavesOneRunAndNoOtherFile(t *testing.T) {
	dir := t.TempDir()
	d := openStore(t, dir, &Options{MemtableSize: 64 << 10})
	fill(t, d, 3000)
	fill(t, d, 3000)
	testenv.Check(t, d.DeleteRange(Range{End: numbered(1000)}))
	testenv.Check(t, d.Compact(context.Background(), Range{}))
	sum := totals(d)
	files, err := filepath.Glob(filepath.Join(dir, "0*"))
	if testenv.Check(t, err); sum.Runs != 1 || sum.Entries != 2000 || len(files) != sum.VESTFiles {
		t.Errorf("the store is %+v, in the files %v", sum, files)
	}
}

func TestOptimizeChoosesTheVariantAndIsRemembered(t *testing.T) {
	testenv.SkipUnderRace(t)
	dir, sizes := t.TempDir(), make(map[int]int64)
	for i, goal := range []Goal{0, ForSize, 0, ForSpeed} {
		d := openStore(t, dir, &Options{Optimize: goal})
		for n := range 3000 {
			testenv.Check(t, d.Put(numbered(n), fmt.Appendf(nil, "%s and %s", stepValue(n%7), numbered(n*n%1000))))
		}
		testenv.Check(t, d.Compact(t.Context(), Range{}))
		levels := d.Stats().Levels
		last := levels[len(levels)-1]
		if sizes[i] = last.SizeBytes; (last.CompactFiles == last.VESTFiles) != (i == 1 || i == 2) || len(contents(t, d)) != 3000 {
			t.Errorf("step %d: the last level is %+v", i, last)
		}
		testenv.Check(t, d.Close())
	}
	if sizes[1] >= sizes[0] {
		t.Errorf("ForSize takes %d bytes, and ForSpeed %d", sizes[1], sizes[0])
	}
}

func TestSectionsThatOverlapNothingAreCopiedUnlessSomethingInThemMustGo(t *testing.T) {
	testenv.SkipUnderRace(t)
	const sectionKeys, sections = 1024, 8
	for name, c := range map[string]struct {
		also   func(*DB) error
		copied int64
	}{
		"nothing":  {func(*DB) error { return nil }, sections},
		"a delete": {func(d *DB) error { return d.Delete(numbered(sectionKeys + 5)) }, sections - 1},
		"a range delete": {func(d *DB) error {
			return d.DeleteRange(Range{Start: numbered(sectionKeys - 1), End: numbered(sectionKeys + 1)})
		}, sections - 2},
	} {
		d, rng, value := openStore(t, t.TempDir(), nil), rand.NewChaCha8([32]byte{}), make([]byte, 200)
		for half := range 2 {
			for i := range sections * sectionKeys {
				if _, _ = rng.Read(value); i/sectionKeys%2 == half {
					testenv.Check(t, d.Put(numbered(i), value))
				}
			}
			testenv.Check(t, d.Flush())
		}
		testenv.Check(t, c.also(d))
		want := contents(t, d)
		testenv.Check(t, d.Compact(t.Context(), Range{}))
		stats := d.Stats()
		if got := stats.CopiedBytes / (sectionKeys * 200); got != c.copied || stats.CopiedBytes+stats.ReencodedBytes != stats.CompactedBytes {
			t.Errorf("with %s, %d sections were copied, want %d: %+v", name, got, c.copied, stats)
		}
		if !maps.Equal(contents(t, d), want) || totals(d).Entries != int64(len(want)) {
			t.Errorf("with %s, the merge changed the contents or kept too much", name)
		}
	}
}

func TestKeysWrittenInOrderMoveDownUnwritten(t *testing.T) {
	testenv.SkipUnderRace(t)
	d := openStore(t, t.TempDir(), &Options{MemtableSize: 64 << 10})
	rng, value := rand.NewChaCha8([32]byte{}), make([]byte, 100)
	for i := range 10_000 {
		_, _ = rng.Read(value)
		testenv.Check(t, d.Put(numbered(i), value))
	}
	settle(d)
	if stats := d.Stats(); stats.MovedBytes == 0 || stats.CompactedBytes > 0 {
		t.Errorf("compaction moved %d bytes and rewrote %d", stats.MovedBytes, stats.CompactedBytes)
	}
}
