// Package knapsack is the integer linear program behind a plan: a multiple-choice
// knapsack with two resources, among alternatives.
//
// A solution takes one alternative, and one option from each of its groups. Its
// cost and its use of each resource are the sums over those options. Solve finds
// the cheapest solution within the limits exactly, and LP states the same
// program for other solvers.
package knapsack

import "math"

// Amounts has a quantity, not below zero, of each resource.
type Amounts [2]int64

// Unlimited is a limit that never binds.
const Unlimited = math.MaxInt64

func (a Amounts) plus(b Amounts) Amounts  { return Amounts{a[0] + b[0], a[1] + b[1]} }
func (a Amounts) minus(b Amounts) Amounts { return Amounts{a[0] - b[0], a[1] - b[1]} }
func (a Amounts) within(b Amounts) bool   { return a[0] <= b[0] && a[1] <= b[1] }

// Option is one thing that a group may choose. Its cost is finite and not negative.
type Option struct {
	Cost float64
	Use  Amounts
}

// Group is one or more options, of which exactly one is taken.
type Group []Option

// least returns the least use of each resource, which may be by different options.
func (g Group) least() Amounts {
	least := g[0].Use
	for _, o := range g {
		least = Amounts{min(least[0], o.Use[0]), min(least[1], o.Use[1])}
	}
	return least
}

// Alternative is groups that are taken together or not at all.
type Alternative []Group

func (a Alternative) least() (least Amounts) {
	for _, g := range a {
		least = least.plus(g.least())
	}
	return least
}

// Program is one or more alternatives, and the limits on the resources.
type Program struct {
	Alternatives []Alternative
	Limits       Amounts
}

// Solution is an alternative, and the option taken from each of its groups.
type Solution struct {
	Alternative int
	Options     []int
}

// Least returns the lowest limit on each resource that some solution meets, if
// the other resource is unlimited.
func (p Program) Least() Amounts {
	bests := make(Group, len(p.Alternatives))
	for i, a := range p.Alternatives {
		bests[i].Use = a.least()
	}
	return bests.least()
}

// Total returns a solution's cost, and whether it is within the limits.
func (p Program) Total(s Solution) (cost float64, feasible bool) {
	var use Amounts
	for i, g := range p.Alternatives[s.Alternative] {
		cost, use = cost+g[s.Options[i]].Cost, use.plus(g[s.Options[i]].Use)
	}
	return cost, use.within(p.Limits)
}
