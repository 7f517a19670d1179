package tree

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
)

// sliceReader is as much of a run.Reader as a tree uses.
type sliceReader struct {
	run.Reader
	entries    []entry.Entry
	tombstones []entry.Tombstone
	// err is that of each call of a cursor, and cursors is all that were made.
	err     error
	cursors []*runtest.Cursor
}

func (r *sliceReader) Tombstones() []entry.Tombstone { return r.tombstones }

func (r *sliceReader) NewCursor(run.Purpose, uint64) run.Cursor {
	cursor := &runtest.Cursor{Entries: r.entries, Fail: func() error { return r.err }}
	r.cursors = append(r.cursors, cursor)
	return cursor
}

const keyCount = 120

// newFile returns a file of the keys from lo up to hi, which has no end if hi is keyCount. Each
// fourth file has only a tombstone over them.
func newFile(number uint64, space entry.Space, lo, hi int) *File {
	bounds := entry.Span{Start: runtest.Key(lo), End: runtest.Key(hi)}
	if hi == keyCount {
		bounds.End = nil
	}
	r := new(sliceReader)
	if number%4 == 0 {
		r.tombstones = []entry.Tombstone{{Span: bounds, Seq: number}}
	} else {
		for n := lo; n < hi; n++ {
			r.entries = append(r.entries, entry.Entry{Kind: entry.Put, Key: runtest.Key(n), Value: fmt.Append(nil, number), Seq: number})
		}
	}
	info := run.Info{Space: space, Bounds: bounds, Entries: int64(len(r.entries)), RawBytes: int64(7 * number), MaxSeq: number}
	return &File{Reader: r, Number: number, Format: run.VEST, SizeBytes: int64(1000 + number), Info: info}
}

// shareAKey tries every key.
func shareAKey(a, b entry.Span) bool {
	return slices.ContainsFunc(allKeys, func(key []byte) bool { return a.Contains(key) && b.Contains(key) })
}

var allKeys = func() (keys [][]byte) {
	for n := range keyCount + 1 {
		keys = append(keys, runtest.Key(n))
	}
	return keys
}()

// listing is the model of a forest.
type listing map[*File]Place

// files returns the files by keyspace, then newest run first, then by key.
func (l listing) files() []*File {
	return slices.SortedFunc(maps.Keys(l), func(a, b *File) int {
		return cmp.Or(cmp.Compare(a.Info.Space, b.Info.Space), l[a].Level-l[b].Level, cmp.Compare(l[b].ID, l[a].ID),
			bytes.Compare(a.Info.Bounds.Start, b.Info.Bounds.Start), cmp.Compare(a.Number, b.Number))
	})
}

// after returns the listing after an edit, and whether that may be made.
func (l listing) after(edit Edit) (next listing, allowed bool) {
	next = maps.Clone(l)
	for _, f := range edit.Removed {
		delete(next, f)
	}
	allowed = true
	for _, a := range edit.Added {
		for f, place := range next {
			if place == a.Place && f.Info.Space == a.File.Info.Space && shareAKey(f.Info.Bounds, a.File.Info.Bounds) {
				allowed = false
			}
		}
		next[a.File] = a.Place
	}
	return next, allowed
}

// check compares the files of a forest, their order and their places.
func (l listing) check(t *testing.T, forest Forest) {
	t.Helper()
	var got []*File
	for r, f := range forest.Files() {
		got = append(got, f)
		if r.Place != l[f] {
			t.Fatalf("file %d is in run %v, want %v", f.Number, r.Place, l[f])
		}
	}
	if !slices.Equal(got, l.files()) {
		t.Fatalf("the forest has the files %v, want %v", numbers(got), numbers(l.files()))
	}
	for space, tree := range forest {
		if len(tree) == 0 || slices.ContainsFunc(tree, func(r *Run) bool { return len(r.Files) == 0 }) {
			t.Fatalf("keyspace %d has an empty tree or run", space)
		}
		for i := 1; i < len(tree); i++ {
			if tree[i-1].Place == tree[i].Place {
				t.Fatalf("keyspace %d has two runs at %v", space, tree[i].Place)
			}
		}
	}
}

func numbers(files []*File) (list []uint64) {
	for _, f := range files {
		list = append(list, f.Number)
	}
	return list
}

// editor makes random edits, of which some cannot be applied.
type editor struct {
	rng        *rand.Rand
	lastNumber uint64
}

func (e *editor) edit(l listing) (edit Edit) {
	place := func() Place { return Place{Level: 2 * e.rng.IntN(2), ID: e.rng.Uint64N(2)} }
	for _, f := range l.files() {
		if e.rng.IntN(30) == 0 {
			edit.Removed = append(edit.Removed, f)
			if e.rng.IntN(2) == 0 {
				edit.Added = append(edit.Added, Addition{Place: place(), File: f})
			}
		}
	}
	for range e.rng.IntN(4) {
		e.lastNumber++
		lo := e.rng.IntN(keyCount)
		f := newFile(e.lastNumber, entry.Space(e.rng.IntN(2)), lo, min(lo+1+e.rng.IntN(12), keyCount))
		edit.Added = append(edit.Added, Addition{Place: place(), File: f})
	}
	return edit
}

// eachForest calls check with the forest after each of a series of random edits.
func eachForest(t *testing.T, check func(rng *rand.Rand, before, after Forest, edit Edit, l listing)) {
	e := editor{rng: rand.New(rand.NewPCG(testenv.Seed(t), 0))}
	forest := Forest{}
	l := listing{}
	for range testenv.Scale(300, 300, 30_000) / testenv.Stride(1) {
		edit := e.edit(l)
		want, allowed := l.after(edit)
		next, err := forest.Apply(edit)
		if (err == nil) != allowed {
			t.Fatalf("an edit that is allowed: %v returns %v", allowed, err)
		}
		l.check(t, forest)
		if allowed {
			check(e.rng, forest, next, edit, want)
			forest = next
			l = want
		}
	}
}

func TestEditsMakeANewForestInOrderAndLeaveTheOld(t *testing.T) {
	eachForest(t, func(_ *rand.Rand, _, forest Forest, _ Edit, l listing) {
		l.check(t, forest)
		for space := range entry.Space(3) {
			want := slices.ContainsFunc(l.files(), func(f *File) bool { return f.Info.Space == space })
			if forest.Has(space) != want {
				t.Fatalf("keyspace %d has files: %v, want %v", space, !want, want)
			}
		}
	})
}

func TestAKeyspaceGoesWithItsLastFile(t *testing.T) {
	f := newFile(1, 7, 0, 5)
	forest, err := Forest{}.Apply(Edit{Added: []Addition{{File: f}}})
	testenv.Check(t, err)
	forest, err = forest.Apply(Edit{Removed: []*File{f}})
	if err != nil || len(forest) != 0 {
		t.Errorf("got %v, %v, want an empty forest", forest, err)
	}
}

func TestRunsThatAnEditDoesNotTouchAreShared(t *testing.T) {
	eachForest(t, func(_ *rand.Rand, before, after Forest, edit Edit, _ listing) {
		for space, tree := range before {
			for _, r := range tree {
				gains := slices.ContainsFunc(edit.Added, func(a Addition) bool { return a.Place == r.Place && a.File.Info.Space == space })
				loses := slices.ContainsFunc(edit.Removed, func(f *File) bool { return slices.Contains(r.Files, f) })
				if shared := slices.Contains(after[space], r); shared == (gains || loses) {
					t.Fatalf("run %v gains: %v, loses: %v, is shared: %v", r.Place, gains, loses, shared)
				}
			}
		}
	})
}

func TestAFileThatMovesIsNotWritten(t *testing.T) {
	var files [3]*File
	for i := range files {
		files[i] = newFile(uint64(i), 0, i, i+1)
	}
	edit := Edit{Removed: files[:2], Added: []Addition{{File: files[1]}, {File: files[2]}}}
	if got := numbers(edit.Written()); !slices.Equal(got, []uint64{2}) {
		t.Errorf("the files %v are written, want only 2", got)
	}
}

func TestFilesOfARunMayTouchButNotOverlap(t *testing.T) {
	first := newFile(1, 0, 10, 20)
	for bounds, refused := range map[[2]int]bool{
		{0, 10}: false, {20, keyCount}: false,
		{0, 11}: true, {19, 30}: true, {10, 20}: true, {12, 13}: true, {0, keyCount}: true,
	} {
		second := newFile(2, 0, bounds[0], bounds[1])
		_, err := Forest{}.Apply(Edit{Added: []Addition{{File: first}, {File: second}}})
		if (err != nil) != refused {
			t.Errorf("the keys %v beside [10 20]: Apply returns %v", bounds, err)
		}
		if err != nil && (!strings.Contains(err.Error(), first.Name()) || !strings.Contains(err.Error(), second.Name())) {
			t.Errorf("%q does not name both files", err)
		}
	}
}

func TestRunsAndTreesAddUpTheirFiles(t *testing.T) {
	type totals struct{ sizeBytes, entries, rawBytes int64 }
	add := func(files []*File) (sum totals) {
		for _, f := range files {
			sum = totals{sum.sizeBytes + f.SizeBytes, sum.entries + f.Info.Entries, sum.rawBytes + f.Info.RawBytes}
		}
		return sum
	}
	eachForest(t, func(_ *rand.Rand, _, forest Forest, _ Edit, l listing) {
		for level := range 4 {
			files := slices.DeleteFunc(l.files(), func(f *File) bool { return f.Info.Space != 0 || l[f].Level != level })
			runs := forest[0].Level(level)
			if got := (totals{runs.SizeBytes(), runs.Entries(), runs.RawBytes()}); got != add(files) || SizeBytes(files) != got.sizeBytes {
				t.Fatalf("level %d has %+v, want %+v", level, got, add(files))
			}
		}
		for _, r := range forest[0] {
			if want := slices.Max(numbers(r.Files)); r.MaxSeq != want {
				t.Fatalf("a run's MaxSeq is %d, want %d", r.MaxSeq, want)
			}
			bounds := r.Files[0].Info.Bounds
			for _, f := range r.Files {
				bounds = bounds.Union(f.Info.Bounds)
				covered := r.Tombstones.Cover(f.Info.Bounds.Start, entry.MaxSeq) != nil
				if covered != (len(f.Reader.Tombstones()) > 0) {
					t.Fatalf("the run's tombstones cover file %d: %v", f.Number, covered)
				}
			}
			if r.Bounds().String() != bounds.String() {
				t.Fatalf("a run's bounds are %v, want %v", r.Bounds(), bounds)
			}
		}
	})
}

func TestTheFilesOfAKeyOrASpanAreFound(t *testing.T) {
	eachForest(t, func(rng *rand.Rand, _, forest Forest, _ Edit, _ listing) {
		span := runtest.Mix{Keys: keyCount}.Span(rng)
		overlaps := false
		for _, r := range forest[0] {
			want := slices.DeleteFunc(slices.Clone(r.Files), func(f *File) bool { return !shareAKey(f.Info.Bounds, span) })
			if got := r.Overlapping(span); !slices.Equal(got, want) {
				t.Fatalf("%v overlaps the files %v, want %v", span, numbers(got), numbers(want))
			}
			overlaps = overlaps || len(want) > 0
			for _, key := range allKeys {
				got := r.FileFor(key)
				if slices.ContainsFunc(r.Files, func(f *File) bool { return f != got && f.Info.Bounds.Contains(key) }) {
					t.Fatalf("%q is not in file %d", key, got.Number)
				}
			}
		}
		if forest[0].Overlaps(span) != overlaps {
			t.Fatalf("the tree overlaps %v: %v, want %v", span, !overlaps, overlaps)
		}
	})
}

// drain returns what lies on one side of a cursor, in rising order.
func drain(cursor run.Cursor, backwards bool, limit int) (all []entry.Entry, err error) {
	move := cursor.Next
	if backwards {
		move = cursor.Prev
	}
	for {
		block, err := move(limit)
		if err != nil || len(block.Entries) == 0 {
			return all, err
		}
		if backwards {
			all = append(runtest.AppendCopies(nil, block.Entries), all...)
		} else {
			all = runtest.AppendCopies(all, block.Entries)
		}
	}
}

// openCursors counts the cursors of files that have not been closed just once.
func openCursors(files []*File) (count int) {
	for _, f := range files {
		r := f.Reader.(*sliceReader)
		r.cursors = slices.DeleteFunc(r.cursors, func(c *runtest.Cursor) bool { return c.Closes == 1 })
		count += len(r.cursors)
	}
	return count
}

func checkCursor(t *testing.T, rng *rand.Rand, cursor run.Cursor, files []*File) {
	var all []entry.Entry
	for _, f := range files {
		all = append(all, f.Reader.(*sliceReader).entries...)
	}
	for try := range 4 {
		key := allKeys[rng.IntN(len(allKeys))]
		span := entry.Span{Start: key}
		backwards := try%2 == 1
		if backwards {
			span = entry.Span{End: key}
		}
		if try == 3 {
			span = entry.Span{}
			testenv.Check(t, cursor.SeekEnd())
		} else {
			testenv.Check(t, cursor.Seek(key))
		}
		got, err := drain(cursor, backwards, 1+rng.IntN(20))
		testenv.Check(t, err)
		want := slices.DeleteFunc(slices.Clone(all), func(e entry.Entry) bool { return !span.Contains(e.Key) })
		if err := runtest.Compare(got, want, runtest.Whole); err != nil {
			t.Fatalf("reading %v, backwards %v: %v", span, backwards, err)
		}
		if n := openCursors(files); n != 1 {
			t.Fatalf("%d files are open at once", n)
		}
	}
	cursor.Close()
	if n := openCursors(files); n != 0 {
		t.Fatalf("%d files are open after Close", n)
	}
}

func TestACursorReadsTheFilesOfARunAsOne(t *testing.T) {
	eachForest(t, func(rng *rand.Rand, _, forest Forest, _ Edit, _ listing) {
		for _, r := range forest[0] {
			checkCursor(t, rng, r.NewScanCursor(entry.MaxSeq), r.Files)
			some := r.Files[rng.IntN(len(r.Files)):]
			checkCursor(t, rng, NewMergeCursor(some), some)
		}
	})
}

func TestACursorStopsAtAFileThatFails(t *testing.T) {
	errFile := errors.New("the file fails")
	files := []*File{newFile(1, 0, 0, 10), newFile(2, 0, 10, 20), newFile(3, 0, 20, 25)}
	files[1].Reader.(*sliceReader).err = errFile
	cursor := NewMergeCursor(files)
	defer cursor.Close()
	testenv.Check(t, cursor.Seek(nil))
	if got, err := drain(cursor, false, 4); len(got) != 10 || !errors.Is(err, errFile) {
		t.Errorf("forwards: got %d entries and %v", len(got), err)
	}
	testenv.Check(t, cursor.SeekEnd())
	if got, err := drain(cursor, true, 4); len(got) != 5 || !errors.Is(err, errFile) {
		t.Errorf("backwards: got %d entries and %v", len(got), err)
	}
	if err := cursor.Seek(runtest.Key(15)); !errors.Is(err, errFile) {
		t.Errorf("a seek into the file returns %v", err)
	}
}
