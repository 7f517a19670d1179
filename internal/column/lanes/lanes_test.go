package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// These tests meet the kernels that COLOM_SIMD allows. CI runs them under each set.

func forEachLength(t *testing.T, check func(r *rand.Rand, n int)) {
	r := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for n := range 300 {
		for range 8 {
			check(r, n)
		}
	}
}

func generate[T any](n int, at func(i int) T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = at(i)
	}
	return values
}

func randomWords(r *rand.Rand, n int) []uint64 {
	return generate(n, func(int) uint64 { return r.Uint64() >> r.IntN(3) >> r.IntN(40) })
}

// expect runs fill on a copy of start, and checks its result and the words around that.
func expect[T int32 | uint64](t *testing.T, name string, start []T, fill func(dst []T), want func(i int) T) {
	t.Helper()
	fence := slices.Repeat([]T{77}, 16)
	got := slices.Concat(fence, start, fence)
	fill(got[len(fence):][:len(start)])
	if all := slices.Concat(fence, generate(len(start), want), fence); !slices.Equal(got, all) {
		t.Fatalf("%s of %d: got %v, want %v", name, len(start), got, all)
	}
}

func TestArithmeticWrapsAsGoDoes(t *testing.T) {
	forEachLength(t, func(r *rand.Rand, n int) {
		a, b, factor, base := randomWords(r, n), randomWords(r, n), r.Uint64(), r.Uint64()
		expect(t, "Add", a, func(dst []uint64) { Add(dst, dst, b) }, func(i int) uint64 { return a[i] + b[i] })
		expect(t, "Subtract", b, func(dst []uint64) { Subtract(dst, a, dst) }, func(i int) uint64 { return a[i] - b[i] })
		expect(t, "Multiply", a, func(dst []uint64) { Multiply(dst, a, b) }, func(i int) uint64 { return a[i] * b[i] })
		expect(t, "Scale", a, func(dst []uint64) { Scale(dst, factor, base) }, func(i int) uint64 { return a[i]*factor + base })
	})
}

func TestEachWordIsAddedToItsGroup(t *testing.T) {
	forEachLength(t, func(r *rand.Rand, n int) {
		count := 1 + r.IntN(FewGroups)
		words, groups := randomWords(r, n), generate(n, func(int) int32 { return int32(r.IntN(count)) })
		var want [FewGroups]uint64
		for i, group := range groups {
			want[group] += words[i]
		}
		if got := Sum(groups, words, count); got != want {
			t.Fatalf("%d words in %d groups: got %v, want %v", n, count, got, want)
		}
	})
}

func TestSelectTakesDenseAndSparsePlaces(t *testing.T) {
	forEachLength(t, func(r *rand.Rand, n int) {
		next, gaps, longest := int32(r.IntN(20)), r.Float64()*r.Float64(), 1+r.Int32N(12)
		places := generate(n, func(int) int32 {
			if r.Float64() < gaps {
				next += 1 + r.Int32N(longest)
			}
			next++
			return next - 1
		})
		src := randomWords(r, int(next)+r.IntN(2)*r.IntN(20))
		expect(t, "Select", make([]uint64, n), func(dst []uint64) { Select(dst, src, places) }, func(i int) uint64 { return src[places[i]] })
	})
}

func TestAPlaceOutsideTheSourcePanics(t *testing.T) {
	for _, first := range []int32{-4, 60, 1000} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("eight places from %d were read in 64 words", first)
				}
			}()
			Select(make([]uint64, 8), make([]uint64, 64), generate(8, func(i int) int32 { return first + int32(i) }))
		}()
	}
}

func TestPlacesAreThoseOfTheSetBits(t *testing.T) {
	forEachLength(t, func(r *rand.Rand, first int) {
		var (
			word uint64
			want []int32
		)
		for bit, share := 0, r.IntN(11); bit < 64; bit++ {
			if r.IntN(10) < share {
				word, want = word|1<<bit, append(want, int32(first+bit))
			}
		}
		var room [80]int32
		if got := room[:Places((*[64]int32)(room[:]), word, first)]; !slices.Equal(got, want) || slices.Max(room[64:]) != 0 {
			t.Fatalf("%#x from %d: got %v, want %v", word, first, room, want)
		}
	})
}

func TestLookupReportsMissingEntries(t *testing.T) {
	forEachLength(t, func(r *rand.Rand, n int) {
		table := generate(1+r.IntN(20), func(int) int32 { return r.Int32N(30) - 1 })
		codes := generate(n, func(int) uint64 { return r.Uint64N(uint64(len(table))) })
		want := generate(n, func(i int) int32 { return table[codes[i]] })
		if i := r.IntN(2*n + 1); i < n {
			codes[i], want[i] = uint64(len(table))<<r.IntN(50), -1
		}
		expect(t, "Lookup", make([]int32, n), func(dst []int32) {
			if found := Lookup(dst, codes, table); found == slices.Contains(want, -1) {
				t.Fatalf("got %v for %v", found, want)
			}
		}, func(i int) int32 { return want[i] })
	})
}
