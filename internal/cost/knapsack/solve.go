package knapsack

import (
	"cmp"
	"math"
	"slices"
)

// Solve returns the cheapest solution within the limits, if there is any. Of
// alternatives that cost the same, it takes the first.
//
// It is a branch and bound. Each resource gets a price, and a branch is cut when
// its cheapest completion at those prices, less the worth of the room that is
// left, cannot beat the best solution so far. That Lagrangian bound holds for any
// prices, so they decide only how fast the search ends.
func (p Program) Solve() (best Solution, found bool) {
	bestCost := math.Inf(1)
	for i, a := range p.Alternatives {
		room := p.Limits.minus(a.least())
		if !(Amounts{}).within(room) {
			continue
		}
		s := newSearch(a, room, bestCost)
		if s.descend(0, 0, room); s.best != nil {
			best, bestCost, found = Solution{i, s.best}, s.bestCost, true
		}
	}
	return best, found
}

// candidate is an option whose use is counted from the least of its group.
type candidate struct {
	Option
	group, index int
}

type prices [len(Amounts{})]float64

func (p prices) worth(a Amounts) float64   { return p[0]*float64(a[0]) + p[1]*float64(a[1]) }
func (p prices) total(c candidate) float64 { return c.Cost + p.worth(c.Use) }

func (p prices) compare(a, b candidate) int { return cmp.Compare(p.total(a), p.total(b)) }

// search is the state of the branch and bound within one alternative.
type search struct {
	// groups has the weightiest first, and in each the cheapest at the prices first.
	groups [][]candidate
	prices prices
	// The least that groups[i:] can cost, without and with the prices.
	plainRest, pricedRest []float64

	taken, best []int
	bestCost    float64
}

func newSearch(a Alternative, room Amounts, toBeat float64) *search {
	n := len(a)
	s := &search{plainRest: make([]float64, n+1), pricedRest: make([]float64, n+1), taken: make([]int, n), bestCost: toBeat}
	for i, g := range a {
		s.groups = append(s.groups, undominated(i, g))
	}
	s.setPrices(room)
	weight := func(g []candidate) float64 { return s.prices.worth(g[0].Use) }
	slices.SortStableFunc(s.groups, func(a, b []candidate) int { return cmp.Compare(weight(b), weight(a)) })
	for i, g := range slices.Backward(s.groups) {
		s.plainRest[i] = s.plainRest[i+1] + g[0].Cost
		slices.SortStableFunc(g, s.prices.compare)
		s.pricedRest[i] = s.pricedRest[i+1] + s.prices.total(g[0])
	}
	return s
}

// undominated returns, cheapest first, the options that no other beats or equals
// in cost and both resources.
func undominated(group int, g Group) []candidate {
	all, least := make([]candidate, len(g)), g.least()
	for i, o := range g {
		all[i] = candidate{Option{o.Cost, o.Use.minus(least)}, group, i}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.Cost, b.Cost) })
	kept := all[:0]
	for _, c := range all {
		if !slices.ContainsFunc(kept, func(cheaper candidate) bool { return cheaper.Use.within(c.Use) }) {
			kept = append(kept, c)
		}
	}
	return kept
}

// setPrices raises each price, in turns, to about where the demand fits the room.
func (s *search) setPrices(room Amounts) {
	const (
		turns, halvings = 3, 12
		// Prices stay where the room is worth at most so many times all costs, or
		// rounding would show in the bound.
		reach = 1e3
	)
	dearest := 0.0
	for _, g := range s.groups {
		dearest += g[len(g)-1].Cost
	}
	for turn := range turns * len(room) {
		r := turn % len(room)
		if s.prices[r] = 0; s.demand()[r] <= room[r] {
			continue
		}
		high := reach * dearest / float64(room[r]+1)
		low := high / (reach * reach * reach)
		for range halvings {
			if s.prices[r] = math.Sqrt(low * high); s.demand()[r] <= room[r] {
				high = s.prices[r]
			} else {
				low = s.prices[r]
			}
		}
	}
}

// demand returns the use of the options that are cheapest at the prices.
func (s *search) demand() (use Amounts) {
	for _, g := range s.groups {
		use = use.plus(slices.MinFunc(g, s.prices.compare).Use)
	}
	return use
}

func (s *search) descend(depth int, cost float64, room Amounts) {
	if depth == len(s.groups) {
		s.best, s.bestCost = append(s.best[:0], s.taken...), cost
		return
	}
	rest := s.pricedRest[depth+1] - s.prices.worth(room)
	for _, c := range s.groups[depth] {
		if cost+s.prices.total(c)+rest >= s.bestCost {
			return
		}
		if c.Use.within(room) && cost+c.Cost+s.plainRest[depth+1] < s.bestCost {
			s.taken[c.group] = c.index
			s.descend(depth+1, cost+c.Cost, room.minus(c.Use))
		}
	}
}
