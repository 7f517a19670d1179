package exec

import (
	"cmp"
	"iter"
	"slices"
)

// set is a set of ordered values. Those below the first cut are in it if first is
// true, and each cut, from its own value on, turns that around.
type set[T cmp.Ordered] struct {
	first bool
	cuts  []T
}

// passed returns how many cuts are at or below x.
func (s *set[T]) passed(x T) int {
	n, found := slices.BinarySearch(s.cuts, x)
	if found {
		n++
	}
	return n
}

// after reports whether the values that have passed so many cuts are in the set.
func (s *set[T]) after(passed int) bool { return s.first != (passed%2 == 1) }

func (s *set[T]) has(x T) bool { return s.after(s.passed(x)) }

func (s set[T]) complement() set[T] { return set[T]{!s.first, s.cuts} }

// combine returns the intersection of two sets if both, and else their union.
func (s set[T]) combine(t set[T], both bool) set[T] {
	join := func(a, b bool) bool { return a && b || !both && (a || b) }
	out := set[T]{first: join(s.first, t.first)}
	for i, j := 0, 0; i < len(s.cuts) || j < len(t.cuts); {
		var cut T
		if j == len(t.cuts) || i < len(s.cuts) && s.cuts[i] <= t.cuts[j] {
			cut, i = s.cuts[i], i+1
		} else {
			cut = t.cuts[j]
		}
		if j < len(t.cuts) && t.cuts[j] == cut {
			j++
		}
		if join(s.after(i), t.after(j)) != out.after(len(out.cuts)) {
			out.cuts = append(out.cuts, cut)
		}
	}
	return out
}

// intervals yields each stretch of the set as its start and the value after it. Either is nil if open.
func (s set[T]) intervals() iter.Seq2[*T, *T] {
	return func(yield func(start, end *T) bool) {
		for i := range len(s.cuts) + 1 {
			var start, end *T
			if i > 0 {
				start = &s.cuts[i-1]
			}
			if i < len(s.cuts) {
				end = &s.cuts[i]
			}
			if s.after(i) && !yield(start, end) {
				return
			}
		}
	}
}
