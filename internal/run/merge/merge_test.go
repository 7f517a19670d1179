package merge

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run/visibility"
)

// stack is random writes, dealt to sources in the order in which they were made.
type stack struct {
	rng *rand.Rand
	mix runtest.Mix
	// layers is newest first. The first private ones each number their own writes from 1.
	layers  []runtest.History
	private int
	lastSeq uint64
	// cursors is those of the sources that were added last.
	cursors []*runtest.Cursor
}

func oneOf(rng *rand.Rand, choices ...int) int { return choices[rng.IntN(len(choices))] }

// eachStack calls check with so many stacks in a normal run.
func eachStack(t *testing.T, rounds int, check func(s *stack)) {
	seed := testenv.Seed(t)
	for round := 0; round < testenv.Scale(rounds, rounds, 100*rounds); round += testenv.Stride(2) {
		rng := rand.New(rand.NewPCG(seed, uint64(round)))
		s := &stack{rng: rng, mix: runtest.Mix{Keys: oneOf(rng, 3, 40, 400, 3000)}}
		for range rng.IntN(6) {
			layer := s.writes(s.lastSeq + 1)
			s.lastSeq += uint64(len(layer))
			s.layers = slices.Insert(s.layers, 0, layer)
		}
		check(s)
	}
}

func (s *stack) writes(firstSeq uint64) runtest.History {
	count := oneOf(s.rng, 0, 1, 5, 60, 400)
	s.mix.Deletes = oneOf(s.rng, 0, 3, 30)
	s.mix.Expiries = oneOf(s.rng, 0, 3, 30)
	s.mix.Ranges = oneOf(s.rng, 0, 0, 1+count/3)
	return s.mix.Writes(s.rng, firstSeq, count)
}

func (s *stack) addPrivateLayers() {
	s.private = 1 + s.rng.IntN(2)
	for range s.private {
		s.layers = slices.Insert(s.layers, 0, s.writes(1))
	}
}

func (s *stack) source(layer runtest.History) (Source, *runtest.Cursor) {
	entries, tombstones := layer.Stored()
	cursor := &runtest.Cursor{Entries: entries, MaxBlock: oneOf(s.rng, 0, 0, 1, 7)}
	s.cursors = append(s.cursors, cursor)
	return Source{Cursor: cursor, Tombstones: rangedel.New(tombstones), FirstBlock: oneOf(s.rng, 0, 3, 40, MaxBlock)}, cursor
}

// addRaw adds the sources to it, and returns all that it must yield.
func (s *stack) addRaw(it *Iter, encoded bool) []entry.Entry {
	s.cursors = nil
	for _, layer := range s.layers {
		source, cursor := s.source(layer)
		cursor.Encoded = encoded && s.rng.IntN(4) > 0
		it.Add(source)
	}
	all, _ := slices.Concat(s.layers...).Stored()
	return all
}

// addResolved gives it a random view and the sources, and returns all that it must yield.
func (s *stack) addResolved(it *Iter, bounds entry.Span) []entry.Entry {
	view := visibility.View{Seq: s.lastSeq, Now: s.rng.Int64N(runtest.LastExpiry + 1)}
	if s.rng.IntN(2) == 0 {
		view.Seq = s.rng.Uint64N(s.lastSeq + 1)
	}
	it.Resolve(view, bounds)
	s.cursors = nil
	var seen runtest.History
	for rank, layer := range s.layers {
		source, cursor := s.source(layer)
		seq := view.Seq
		if rank < s.private {
			seq = 1 + s.rng.Uint64N(uint64(len(layer)+1))
			source.Seq = seq
		}
		if source.Tombstones == nil {
			cursor.Plain = func(block []entry.Entry) bool { return len(runtest.History(block).Through(seq)) == len(block) }
		}
		it.Add(source)
		writes := layer.Through(seq)
		for i := range writes {
			if rank < s.private && writes[i].Expiry > view.Now {
				writes[i].Expiry = 0
			}
		}
		seen = append(writes, seen...)
	}
	return seen.Live(bounds, view.Now)
}

// read returns stretches until it has at least atLeast entries. It overwrites each, as a caller may.
func read(it *Iter, atLeast int) (got []entry.Entry, err error) {
	for len(got) < atLeast {
		stretch, err := it.Next()
		if err != nil || len(stretch) == 0 {
			return got, err
		}
		got = runtest.AppendCopies(got, stretch)
		clear(stretch)
	}
	return got, nil
}

const toTheEnd = 1 << 30

// seek seeks, and returns the part of all that must follow, in the order of travel.
func seek(it *Iter, all []entry.Entry, key []byte, backwards bool) ([]entry.Entry, error) {
	span := entry.Span{Start: key}
	if backwards {
		span = entry.Span{End: key}
	}
	want := slices.DeleteFunc(slices.Clone(all), func(e entry.Entry) bool { return !span.Contains(e.Key) })
	if !backwards {
		return want, it.SeekForward(key)
	}
	slices.Reverse(want)
	return want, it.SeekBackward(key)
}

// checkSeeks reads all from the start, and then from random keys, at times only a little.
func (s *stack) checkSeeks(t *testing.T, it *Iter, all []entry.Entry, backwards func() bool, agree func(a, b entry.Entry) bool) {
	t.Helper()
	var key []byte
	atLeast := toTheEnd
	for range 5 {
		want, err := seek(it, all, key, backwards())
		testenv.Check(t, err)
		got, err := read(it, atLeast)
		testenv.Check(t, err)
		if len(got) >= atLeast {
			want = want[:min(len(got), len(want))]
		}
		if err := runtest.Compare(got, want, agree); err != nil {
			t.Fatalf("from %q in steps of %d, within %v: %v", key, it.step, it.Bounds(), err)
		}
		key = runtest.Key(s.rng.IntN(s.mix.Keys + 2))
		atLeast = oneOf(s.rng, 1, 10, toTheEnd)
	}
}

func forwards() bool { return false }

func (s *stack) eitherWay() bool { return s.rng.IntN(2) == 0 }

func TestARawMergeYieldsEveryVersionNewestFirst(t *testing.T) {
	eachStack(t, 150, func(s *stack) {
		var it Iter
		all := s.addRaw(&it, s.eitherWay())
		s.checkSeeks(t, &it, all, forwards, runtest.Whole)
	})
}

func TestAResolvedMergeYieldsWhatTheWritesLeave(t *testing.T) {
	eachStack(t, 400, func(s *stack) {
		var it Iter
		live := s.addResolved(&it, entry.Span{})
		s.checkSeeks(t, &it, live, s.eitherWay, runtest.KeyAndValue)
	})
}

func TestSeeksAndReadsStayWithinTheBounds(t *testing.T) {
	eachStack(t, 400, func(s *stack) {
		var it Iter
		live := s.addResolved(&it, s.mix.Span(s.rng))
		s.checkSeeks(t, &it, live, s.eitherWay, runtest.KeyAndValue)
	})
}

func withExpiry(a, b entry.Entry) bool { return runtest.KeyAndValue(a, b) && a.Expiry == b.Expiry }

func TestExpiriesAreKeptOnRequest(t *testing.T) {
	eachStack(t, 100, func(s *stack) {
		var it Iter
		it.KeepExpiries()
		live := s.addResolved(&it, entry.Span{})
		s.checkSeeks(t, &it, live, s.eitherWay, withExpiry)
	})
}

func TestAPrivateSourceIsReadAtItsOwnNumberAndHidesTheOthers(t *testing.T) {
	eachStack(t, 200, func(s *stack) {
		s.addPrivateLayers()
		var it Iter
		it.KeepExpiries()
		live := s.addResolved(&it, entry.Span{})
		s.checkSeeks(t, &it, live, s.eitherWay, withExpiry)
	})
}

func TestAClosedIterClosesEachCursorOnceAndStartsAfresh(t *testing.T) {
	var it Iter
	eachStack(t, 100, func(s *stack) {
		if s.eitherWay() {
			live := s.addResolved(&it, s.mix.Span(s.rng))
			s.checkSeeks(t, &it, live, s.eitherWay, runtest.KeyAndValue)
		} else {
			all := s.addRaw(&it, true)
			s.checkSeeks(t, &it, all, forwards, runtest.Whole)
		}
		it.Close()
		for rank, cursor := range s.cursors {
			if cursor.Closes != 1 {
				t.Fatalf("cursor %d was closed %d times", rank, cursor.Closes)
			}
		}
	})
}

// puts returns a put of each key from lo up to hi.
func puts(lo, hi int, seq uint64) (history runtest.History) {
	for n := lo; n < hi; n++ {
		history = append(history, entry.Entry{Kind: entry.Put, Key: runtest.Key(n), Value: []byte("v"), Seq: seq})
	}
	return history
}

func TestKeysUnderANewerRangeTombstoneAreJumpedOver(t *testing.T) {
	old := puts(0, 20_000, 1)
	for _, span := range []entry.Span{
		{Start: runtest.Key(10), End: runtest.Key(19_990)},
		{Start: runtest.Key(10)},
		{End: runtest.Key(19_990)},
	} {
		newer := runtest.History{{Kind: entry.DeleteRange, Key: span.Start, Value: span.End, Seq: 2}}
		_, tombstones := newer.Stored()
		live := slices.Concat(old, newer).Live(entry.Span{}, 0)
		for _, backwards := range []bool{false, true} {
			var it Iter
			it.Resolve(visibility.View{Seq: 2}, entry.Span{})
			it.Add(Source{Cursor: &runtest.Cursor{}, Tombstones: rangedel.New(tombstones)})
			covered := &runtest.Cursor{Entries: old}
			it.Add(Source{Cursor: covered, FirstBlock: MaxBlock})
			want, err := seek(&it, live, nil, backwards)
			testenv.Check(t, err)
			got, err := read(&it, toTheEnd)
			testenv.Check(t, err)
			testenv.Check(t, runtest.Compare(got, want, runtest.KeyAndValue))
			if covered.Read > 3*MaxBlock {
				t.Errorf("under %v, backwards %v: %d entries were read to yield %d", span, backwards, covered.Read, len(got))
			}
		}
	}
}

// readSkipping reads to the end, and skips the sections on offer for which skip says so.
// It returns their entries with the others, and how many those are.
func readSkipping(t *testing.T, it *Iter, skip func() bool) (got []entry.Entry, skipped int) {
	testenv.Check(t, it.SeekForward(nil))
	for {
		section, err := it.PeekSection()
		testenv.Check(t, err)
		if section != nil && skip() {
			entries, err := section.Entries()
			testenv.Check(t, err)
			got = runtest.AppendCopies(got, entries)
			skipped += len(entries)
			it.SkipSection()
			continue
		}
		stretch, err := read(it, 1)
		testenv.Check(t, err)
		if len(stretch) == 0 {
			return got, skipped
		}
		got = append(got, stretch...)
	}
}

func TestSkippedSectionsAndStretchesTogetherAreInOrder(t *testing.T) {
	total := 0
	eachStack(t, 200, func(s *stack) {
		var it Iter
		all := s.addRaw(&it, true)
		got, skipped := readSkipping(t, &it, s.eitherWay)
		testenv.Check(t, runtest.Compare(got, all, runtest.Whole))
		total += skipped
	})
	if total == 0 {
		t.Error("no section was on offer")
	}
}

func TestOnlySectionsThatHoldAnotherSourcesKeyAreDecoded(t *testing.T) {
	for _, key := range []int{100, 150, 199} {
		var it Iter
		it.Add(Source{Cursor: &runtest.Cursor{Entries: puts(0, 300, 2), MaxBlock: 100, Encoded: true}, FirstBlock: MaxBlock})
		it.Add(Source{Cursor: &runtest.Cursor{Entries: puts(key, key+1, 1)}, FirstBlock: MaxBlock})
		got, skipped := readSkipping(t, &it, func() bool { return true })
		if len(got) != 301 || skipped != 200 {
			t.Errorf("with key %d in both: %d of %d entries were in skipped sections, want 200 of 301", key, skipped, len(got))
		}
	}
}

func TestACursorsErrorComesBackAfterOnlyRightEntries(t *testing.T) {
	errCursor := errors.New("the cursor fails")
	eachStack(t, 40, func(s *stack) {
		var (
			it        Iter
			all       []entry.Entry
			backwards bool
		)
		if s.eitherWay() {
			all = s.addRaw(&it, true)
		} else {
			all = s.addResolved(&it, entry.Span{})
			backwards = s.eitherWay()
		}
		// Each try fails a later call, until there is none. It goes on with the same Iter.
		for failing := 1; ; failing += 1 + failing/8 {
			calls := 0
			for _, cursor := range s.cursors {
				cursor.Fail = func() error {
					calls++
					if calls == failing {
						return errCursor
					}
					return nil
				}
			}
			var got []entry.Entry
			want, err := seek(&it, all, nil, backwards)
			if err == nil {
				got, err = read(&it, toTheEnd)
			}
			if calls < failing {
				testenv.Check(t, err)
				testenv.Check(t, runtest.Compare(got, want, runtest.KeyAndValue))
				return
			}
			if !errors.Is(err, errCursor) {
				t.Fatalf("call %d failed, and the merge returned %v", failing, err)
			}
			testenv.Check(t, runtest.Compare(got, want[:min(len(got), len(want))], runtest.KeyAndValue))
		}
	})
}

// A file can be malformed and yet pass its checksums. That is no fault of the merge.
func TestSourcesThatAreOutOfOrderLoseNoEntryAndCauseNoPanic(t *testing.T) {
	eachStack(t, 100, func(s *stack) {
		var raw, resolved Iter
		all := s.addRaw(&raw, true)
		cursors := s.cursors
		s.addResolved(&resolved, entry.Span{})
		for _, cursor := range append(cursors, s.cursors...) {
			if entries := cursor.Entries; len(entries) > 0 {
				i := s.rng.IntN(len(entries))
				j := s.rng.IntN(len(entries))
				entries[i], entries[j] = entries[j], entries[i]
			}
		}
		got, _ := readSkipping(t, &raw, s.eitherWay)
		got, _ = runtest.History(got).Stored()
		testenv.Check(t, runtest.Compare(got, all, runtest.Whole))

		for i := range resolved.inputs {
			resolved.inputs[i].Tombstones = nil // a jump needs a seek that works
		}
		_, err := seek(&resolved, nil, nil, s.eitherWay())
		testenv.Check(t, err)
		got, err = read(&resolved, toTheEnd)
		testenv.Check(t, err)
		for _, e := range got {
			if !slices.ContainsFunc(all, func(stored entry.Entry) bool { return bytes.Equal(stored.Value, e.Value) }) {
				t.Fatalf("%q was never written", e.Value)
			}
		}
	})
}
