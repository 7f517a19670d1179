package knapsack

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// Names spells a program's parts, each in letters, digits and underscores.
type Names struct {
	Resources   [len(Amounts{})]string
	Alternative func(alternative int) string
	Group       func(group int) string
	Option      func(group, option int) string
}

// variable is one of the binary variables: an option, or with no group the
// alternative itself.
type variable struct {
	alternative, group, option int
	Option
}

const noGroup = -1

// variables yields the variables in the order of the objective, which is the
// order in which a solver numbers them.
func (p Program) variables() iter.Seq[variable] {
	return func(yield func(variable) bool) {
		for a, groups := range p.Alternatives {
			if !yield(variable{alternative: a, group: noGroup}) {
				return
			}
			for g, options := range groups {
				for i, o := range options {
					if !yield(variable{a, g, i, o}) {
						return
					}
				}
			}
		}
	}
}

func (n Names) of(v variable) string {
	if v.group == noGroup {
		return n.Alternative(v.alternative)
	}
	return n.Alternative(v.alternative) + "_" + n.Group(v.group) + "_" + n.Option(v.group, v.option)
}

// LP returns the program in CPLEX LP format, with a term on each line.
func (p Program) LP(names Names) string {
	var text, binaries strings.Builder
	text.WriteString("Minimize\n cost:\n")
	for v := range p.variables() {
		fmt.Fprintf(&text, "  + %v %s\n", v.Cost, names.of(v))
		fmt.Fprintf(&binaries, " %s\n", names.of(v))
	}
	text.WriteString("Subject To\n one_alternative:\n")
	for a := range p.Alternatives {
		fmt.Fprintf(&text, "  + %s\n", names.Alternative(a))
	}
	text.WriteString("  = 1\n")
	for a, groups := range p.Alternatives {
		for g, options := range groups {
			fmt.Fprintf(&text, " %s_%s:\n", names.Alternative(a), names.Group(g))
			for i := range options {
				fmt.Fprintf(&text, "  + %s\n", names.of(variable{alternative: a, group: g, option: i}))
			}
			fmt.Fprintf(&text, "  - %s = 0\n", names.Alternative(a))
		}
	}
	for r, limit := range p.Limits {
		if limit == Unlimited {
			continue
		}
		fmt.Fprintf(&text, " %s:\n", names.Resources[r])
		for v := range p.variables() {
			if v.group != noGroup {
				fmt.Fprintf(&text, "  + %d %s\n", v.Use[r], names.of(v))
			}
		}
		fmt.Fprintf(&text, "  <= %d\n", limit)
	}
	return text.String() + "Binary\n" + binaries.String() + "End\n"
}

// Decode returns the solution for which a solver gave these values to the
// variables of LP, in their order in its objective. It checks every constraint.
func (p Program) Decode(values []bool) (Solution, error) {
	variables := slices.Collect(p.variables())
	if len(values) != len(variables) {
		return Solution{}, fmt.Errorf("it has %d variables, and the program has %d", len(values), len(variables))
	}
	var s Solution
	taken, wrong := 0, false
	for i, v := range variables {
		switch {
		case !values[i]:
		case v.group == noGroup:
			s.Alternative, taken = v.alternative, taken+1
		default:
			wrong = wrong || taken == 0 || v.alternative != s.Alternative || v.group != len(s.Options)
			s.Options = append(s.Options, v.option)
		}
	}
	if wrong || taken != 1 || len(s.Options) != len(p.Alternatives[s.Alternative]) {
		return Solution{}, errors.New("it does not take exactly one option from each group of one alternative")
	}
	if _, feasible := p.Total(s); !feasible {
		return Solution{}, errors.New("it is over a limit")
	}
	return s, nil
}
