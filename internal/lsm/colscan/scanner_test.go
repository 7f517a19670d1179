package colscan

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
	"github.com/colomdb/colom/memtable"
	"github.com/colomdb/colom/sstable"
	"github.com/colomdb/colom/vest"
)

const space = 3

// fixture is a table in memtables and run files, and the writes that made it.
type fixture struct {
	t       *testing.T
	rng     *rand.Rand
	mix     runtest.Mix
	schema  *record.Schema
	dir     string
	history runtest.History
	view    View
	files   uint64
}

func newFixture(t *testing.T, rng *rand.Rand, keys int) *fixture {
	schema, err := record.NewSchema([]record.Column{
		{Name: "key", Kind: record.Kind{Type: record.Bytes}},
		{Name: "seq", Kind: record.Kind{Type: record.Int64}},
	}, []int{0})
	testenv.Check(t, err)
	return &fixture{t: t, rng: rng, mix: runtest.Mix{Keys: keys}, schema: schema, dir: t.TempDir(), view: View{Space: space}}
}

func (f *fixture) oneOf(choices ...int) int { return choices[f.rng.IntN(len(choices))] }

// write makes writes whose values are records. With distinct, no two are of one key.
func (f *fixture) write(count int, distinct bool) runtest.History {
	writes := f.mix.Writes(f.rng, f.view.Seq+1, count)
	f.view.Seq += uint64(count)
	seen := make(map[string]bool)
	writes = slices.DeleteFunc(writes, func(e entry.Entry) bool {
		repeats := seen[string(e.Key)]
		seen[string(e.Key)] = true
		return distinct && repeats
	})
	for i := range writes {
		e := &writes[i]
		e.Space = space
		if e.Kind == entry.Put {
			e.Value = f.schema.AppendRow(nil, []record.Value{{}, {Kind: record.Kind{Type: record.Int64}, Word: e.Seq}})
		}
	}
	f.history = append(f.history, writes...)
	return writes
}

func (f *fixture) addMemtable(writes runtest.History) {
	maker := &memtable.Maker{CapacityBytes: 1 << 20}
	table, err := maker.New(batch.Size{}, 0)
	testenv.Check(f.t, err)
	f.t.Cleanup(maker.Trim)
	f.t.Cleanup(table.Close)
	for _, e := range writes {
		var size batch.Size
		size.Add(&e)
		if !table.Reserve(size) {
			f.t.Fatal("the memtable is full")
		}
		table.Add(&e, entry.Hash(e.Key))
	}
	f.view.Tables = slices.Insert(f.view.Tables, 0, table)
}

// addRun stores writes as the newest run, in files that are cut at the given keys.
func (f *fixture) addRun(writes runtest.History, format func() run.Format, cuts ...int) {
	entries, tombstones := writes.Stored()
	var (
		edit tree.Edit
		span entry.Span
	)
	for i := range len(cuts) + 1 {
		span = entry.Span{Start: span.End}
		if i < len(cuts) {
			span.End = runtest.Key(cuts[i])
		}
		within := slices.DeleteFunc(slices.Clone(entries), func(e entry.Entry) bool { return !span.Contains(e.Key) })
		var pieces []entry.Tombstone
		for _, t := range tombstones {
			if piece := t.Intersect(span); !piece.Empty() {
				pieces = append(pieces, entry.Tombstone{Span: piece, Seq: t.Seq})
			}
		}
		if len(within)+len(pieces) > 0 {
			edit.Added = append(edit.Added, tree.Addition{File: f.newFile(format(), within, pieces)})
		}
	}
	forest, err := tree.Forest{}.Apply(edit)
	testenv.Check(f.t, err)
	f.view.Runs = append(forest[space], f.view.Runs...)
}

// newFile writes and opens a file. A VEST file has sections of a few dozen rows.
func (f *fixture) newFile(format run.Format, entries []entry.Entry, tombstones []entry.Tombstone) *tree.File {
	codec, err := record.NewCodec(f.schema.Encode())
	testenv.Check(f.t, err)
	var (
		data bytes.Buffer
		w    run.Writer
	)
	if format == run.SSTable {
		w = sstable.NewWriter(&data, runopt.SSTableWriter{Space: space})
	} else {
		w = vest.NewWriter(&data, runopt.VESTWriter{Space: space, Codec: codec, Compact: format == run.CompactVEST, SectionBytes: f.oneOf(300, 2000)})
	}
	defer w.Close()
	testenv.Check(f.t, w.Add(entries))
	f.files++
	file := &tree.File{Number: f.files, Format: format}
	file.Info, err = w.Finish(tombstones)
	testenv.Check(f.t, err)
	path := filepath.Join(f.dir, file.Name())
	testenv.Check(f.t, os.WriteFile(path, data.Bytes(), 0o600))
	source, err := vfs.NewPool(vfs.OS{}, 1).Open(path)
	testenv.Check(f.t, err)
	if format == run.SSTable {
		blocks := sstable.NewCache(1 << 20)
		f.t.Cleanup(blocks.Close)
		file.Reader, err = sstable.Open(source, blocks)
	} else {
		file.Reader, err = vest.Open(source, runopt.VESTReader{Cache: cache.New(1 << 20), Map: f.rng.IntN(2) == 0, Codec: record.NewCodec})
	}
	testenv.Check(f.t, err)
	f.t.Cleanup(func() { testenv.Check(f.t, file.Close()) })
	return file
}

func onlyVEST() run.Format { return run.VEST }

// randomFixture has up to four runs and two memtables. Some hold only puts of distinct keys.
func randomFixture(t *testing.T, rng *rand.Rand) *fixture {
	f := newFixture(t, rng, []int{12, 200, 1500}[rng.IntN(3)])
	anyFormat := func() run.Format {
		return []run.Format{run.VEST, run.VEST, run.CompactVEST, run.SSTable}[rng.IntN(4)]
	}
	runs := rng.IntN(5)
	for layer := range runs + rng.IntN(3) {
		count := f.oneOf(1, 8, 80, 600)
		plain := rng.IntN(3) == 0
		f.mix = runtest.Mix{Keys: f.mix.Keys}
		if !plain {
			f.mix.Deletes = f.oneOf(0, 2, 20)
			f.mix.Expiries = f.oneOf(0, 3, 20)
			f.mix.Ranges = f.oneOf(0, 1+count/3)
		}
		writes := f.write(count, plain)
		if layer >= runs {
			f.addMemtable(writes)
			continue
		}
		cuts := []int{f.mix.Keys / 4, f.mix.Keys / 3, f.mix.Keys / 2}
		f.addRun(writes, anyFormat, cuts[rng.IntN(4):]...)
	}
	return f
}

func eachFixture(t *testing.T, rounds int, check func(t *testing.T, f *fixture)) {
	seed := testenv.Seed(t)
	for round := 0; round < testenv.Scale(rounds, rounds, 50*rounds); round += testenv.Stride(2) {
		t.Run("", func(t *testing.T) { check(t, randomFixture(t, rand.New(rand.NewPCG(seed, uint64(round))))) })
	}
}

// liveRows returns the keys and values of a part, as a query would come by them.
func liveRows(p *Part) (rows []entry.Entry) {
	if p.Section == nil {
		return runtest.AppendCopies(nil, p.Rows)
	}
	bitmap := make([]uint64, (p.SectionRows+63)/64)
	for row := p.Lo; row < p.Hi; row++ {
		bitmap[row/64] |= 1 << (row % 64)
	}
	p.Mask(bitmap)
	for i, e := range p.Keys(p.Lo, p.Hi) {
		if row := p.Lo + i; bitmap[row/64]>>(row%64)&1 == 1 {
			rows = append(rows, entry.Entry{Key: bytes.Clone(e.Key), Value: p.Section.Append(nil, row)})
		}
	}
	return rows
}

// scan returns the rows of a span. It sorts only within a step, so the steps must come in order.
func scan(s *Scanner, span entry.Span) (rows []entry.Entry, err error) {
	err = s.Scan(span, func(parts []*Part) error {
		if len(parts) == 0 {
			return errors.New("a step is empty")
		}
		start := len(rows)
		for _, p := range parts {
			rows = append(rows, liveRows(p)...)
		}
		slices.SortFunc(rows[start:], func(a, b entry.Entry) int { return bytes.Compare(a.Key, b.Key) })
		return nil
	})
	return rows, err
}

func (f *fixture) live(span entry.Span) []entry.Entry {
	return f.history.Through(f.view.Seq).Live(span, f.view.Now)
}

func (f *fixture) checkScan(s *Scanner, span entry.Span) {
	f.t.Helper()
	got, err := scan(s, span)
	testenv.Check(f.t, err)
	if err := runtest.Compare(got, f.live(span), runtest.KeyAndValue); err != nil {
		f.t.Fatalf("%v in the view %+v: %v", span, f.view.View, err)
	}
}

func TestAScanYieldsWhatTheWritesLeaveInAnyViewAndSpan(t *testing.T) {
	testenv.SkipUnderRace(t)
	eachFixture(t, 120, func(_ *testing.T, f *fixture) {
		lastSeq := f.view.Seq
		for range 3 {
			s := f.view.NewScanner()
			f.checkScan(s, entry.Span{})
			for range 3 {
				f.checkScan(s, f.mix.Span(f.rng))
			}
			f.view.Seq = min(f.rng.Uint64N(2*lastSeq+1), lastSeq)
			f.view.Now = f.rng.Int64N(runtest.LastExpiry + 1)
		}
	})
}

func TestAFewNewerWritesAreStruckFromPlainSections(t *testing.T) {
	f := newFixture(t, rand.New(rand.NewPCG(testenv.Seed(t), 0)), 2000)
	f.addRun(f.write(4000, true), onlyVEST)
	f.mix.Deletes = 2
	f.addRun(f.write(30, false), onlyVEST)
	f.addMemtable(f.write(30, false))
	f.checkScan(f.view.NewScanner(), entry.Span{})
}

func TestValuesThatAreNoRecordsComeAsRows(t *testing.T) {
	f := newFixture(t, rand.New(rand.NewPCG(testenv.Seed(t), 0)), 1000)
	f.addRun(f.write(500, false), onlyVEST)
	f.mix.Deletes = 5
	strays := f.mix.Writes(f.rng, f.view.Seq+1, 500)
	for i := range strays {
		if strays[i].Kind == entry.Put {
			strays[i].Value = bytes.Repeat(strays[i].Value, 9)
		}
	}
	f.view.Seq += 500
	f.history = append(f.history, strays...)
	f.addRun(strays, onlyVEST)
	s := f.view.NewScanner()
	f.checkScan(s, entry.Span{})
	for range 20 {
		f.checkScan(s, f.mix.Span(f.rng))
	}
}

func TestEachSectionComesAsColumnsUnderAnIDOfItsOwn(t *testing.T) {
	testenv.SkipUnderRace(t)
	f := newFixture(t, rand.New(rand.NewPCG(testenv.Seed(t), 0)), 2000)
	f.addRun(f.write(1000, true), onlyVEST, 700)
	f.addRun(f.write(500, true), func() run.Format { return run.CompactVEST })
	rowsOf := make(map[SectionID]int)
	rows := 0
	testenv.Check(t, f.view.NewScanner().Scan(entry.Span{}, func(parts []*Part) error {
		for _, p := range parts {
			if p.Section == nil || p.Lo != rowsOf[p.ID] || p.Sequential != (p.ID.file == f.files) {
				t.Fatalf("after %d rows of its section comes the part %+v", rowsOf[p.ID], p)
			}
			rowsOf[p.ID] = p.Hi
			rows += p.Hi - p.Lo
		}
		return nil
	}))
	if len(rowsOf) != f.view.Sections() || rows != len(f.history) {
		t.Errorf("the scan met %d rows in %d sections, want %d in %d", rows, len(rowsOf), len(f.history), f.view.Sections())
	}
}

func TestThePiecesOfASpanAreScannedSideBySide(t *testing.T) {
	eachFixture(t, 40, func(t *testing.T, f *fixture) {
		span := []entry.Span{{}, f.mix.Span(f.rng)}[f.rng.IntN(2)]
		pieces := f.view.Split(span, f.oneOf(1, 3, 1000))
		rows := make([][]entry.Entry, len(pieces))
		errs := make([]error, len(pieces))
		var scans sync.WaitGroup
		for i, piece := range pieces {
			if piece.Empty() {
				t.Errorf("piece %d of %v is empty", i, span)
			}
			scans.Go(func() { rows[i], errs[i] = scan(f.view.NewScanner(), piece) })
		}
		scans.Wait()
		testenv.Check(t, errors.Join(errs...))
		testenv.Check(t, runtest.Compare(slices.Concat(rows...), f.live(span), runtest.KeyAndValue))
	})
}

func TestPiecesHaveTheSectionsThatWereAskedFor(t *testing.T) {
	f := newFixture(t, rand.New(rand.NewPCG(testenv.Seed(t), 0)), 5000)
	f.addRun(f.write(5000, true), onlyVEST)
	const sections = 4
	if got, want := len(f.view.Split(entry.Span{}, sections)), f.view.Sections()/sections+1; got != want {
		t.Errorf("%d sections are split into %d pieces, want %d", f.view.Sections(), got, want)
	}
}

func TestAVisitorsErrorEndsTheScanAndLeavesTheScannerUsable(t *testing.T) {
	testenv.SkipUnderRace(t)
	errEnough := errors.New("enough")
	eachFixture(t, 20, func(t *testing.T, f *fixture) {
		s := f.view.NewScanner()
		visits := 0
		err := s.Scan(entry.Span{}, func([]*Part) error {
			visits++
			return errEnough
		})
		if visits > 1 || errors.Is(err, errEnough) != (visits == 1) {
			t.Fatalf("after %d visits the scan returns %v", visits, err)
		}
		f.checkScan(s, entry.Span{})
	})
}

func TestDamageIsLaidToTheFileThatHasIt(t *testing.T) {
	seed := testenv.Seed(t)
	for damaged := range 3 {
		f := newFixture(t, rand.New(rand.NewPCG(seed, 0)), 5000)
		for range 3 {
			f.addRun(f.write(3000, false), onlyVEST)
		}
		name := f.view.Runs[damaged].Files[0].Name()
		file, err := os.OpenFile(filepath.Join(f.dir, name), os.O_WRONLY, 0)
		testenv.Check(t, err)
		_, err = file.WriteAt([]byte("not what was written"), 0)
		testenv.Check(t, errors.Join(err, file.Close()))
		_, err = scan(f.view.NewScanner(), entry.Span{})
		if !errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), name) {
			t.Errorf("with %s damaged, the scan returns %v", name, err)
		}
	}
}
