package knapsack

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// randomProgram has costs that fall as use rises, which makes the limits matter.
func randomProgram(rng *rand.Rand) Program {
	var p Program
	for range 1 + rng.IntN(3) {
		a := make(Alternative, 1+rng.IntN(5))
		for g := range a {
			for range 1 + rng.IntN(5) {
				use := Amounts{rng.Int64N(20), rng.Int64N(20)}
				a[g] = append(a[g], Option{float64(40-use[0]-use[1]) + float64(rng.IntN(40))/4, use})
			}
		}
		p.Alternatives = append(p.Alternatives, a)
	}
	for r := range p.Limits {
		if p.Limits[r] = rng.Int64N(50); rng.IntN(5) == 0 {
			p.Limits[r] = Unlimited
		}
	}
	return p
}

func cheapestOfAll(groups Alternative, room Amounts) float64 {
	if room[0] < 0 || room[1] < 0 {
		return math.Inf(1)
	} else if len(groups) == 0 {
		return 0
	}
	best := math.Inf(1)
	for _, o := range groups[0] {
		best = min(best, o.Cost+cheapestOfAll(groups[1:], room.minus(o.Use)))
	}
	return best
}

func TestSolveAgreesWithTryingEverything(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for i := range testenv.Scale(500, 5000, 500_000) {
		p, want := randomProgram(rng), math.Inf(1)
		for _, a := range p.Alternatives {
			want = min(want, cheapestOfAll(a, p.Limits))
		}
		got, feasible := math.Inf(1), true
		if s, found := p.Solve(); found {
			got, feasible = p.Total(s)
		}
		if got != want || !feasible {
			t.Fatalf("program %d costs %v, want %v; feasible is %v: %v", i, got, want, feasible, p)
		}
	}
}

func TestDecodeChecksEveryConstraint(t *testing.T) {
	group := Group{{Cost: 2}, {Cost: 1, Use: Amounts{0, 5}}}
	p := Program{Alternatives: []Alternative{{group}, {group, group}}, Limits: Amounts{Unlimited, 5}}
	for digits, valid := range map[string]bool{
		"00010110": true, "10100000": true,
		"00010101": false, "00000000": false, "11100000": false, "11011010": false, "01010010": false, "00011000": false, "110": false,
	} {
		var values []bool
		for _, digit := range digits {
			values = append(values, digit == '1')
		}
		if s, err := p.Decode(values); (err == nil) != valid {
			t.Errorf("%s gave %v, %v", digits, s, err)
		}
	}
}
