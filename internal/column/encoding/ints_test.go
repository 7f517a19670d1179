package encoding

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// randomInts draws a column from random compositions of the shapes that the encodings suit.
func randomInts(rng *rand.Rand, rows, depth int) []uint64 {
	values, width := make([]uint64, rows), rng.IntN(65)
	if depth == 0 {
		for i := range values {
			values[i] = rng.Uint64() >> (64 - width)
		}
		return values
	}
	values = randomInts(rng, rows, depth-1)
	some, kind, period := randomInts(rng, 1+rng.IntN(1<<rng.IntN(6)), 0), rng.IntN(7), 1+rng.IntN(60)
	for i, v := range values {
		switch {
		case kind == 0:
			values[i] = v>>(width%64) + uint64(i)*some[0] + uint64(i/period)
		case kind == 1 && i > 0:
			values[i] = values[i-1] + v>>(width%64)
		case kind == 2 && i > 0 && rng.IntN(period) > 0:
			values[i] = values[i-1]
		case kind == 3:
			values[i] = some[v%uint64(len(some))]
		case kind == 4 && rng.IntN(5*period) > 0:
			values[i] = some[0] + v%8
		case kind == 5:
			values[i] = v >> (width % 64) * uint64(period)
		case kind == 6:
			values[i] = math.MaxUint64 - v
		}
	}
	return values
}

func TestIntsRoundTripAndScanAsDecodedInEveryEncoding(t *testing.T) {
	rng, seen := rand.New(rand.NewPCG(testenv.Seed(t), 0)), make(map[string]bool)
	for round := range testenv.Scale(500, 4000, 100_000) {
		rows := 1 + rng.IntN(1<<rng.IntN(12))
		values, o := randomInts(rng, rows, rng.IntN(4)), &Output{Compact: round%3 > 0, Exhaustive: round%50 == 0}
		o.IntsAs(append(IntNames(), "", "")[round%11], values)
		p := stored(t, o)
		column := p.Ints(rows)
		finish(t, p)
		name := column.String()
		if seen[name] = true; !o.Compact && strings.Contains(name, "delta") {
			t.Fatalf("a fast file has %s", name)
		}
		from := rng.IntN(rows)
		part := make([]uint64, rng.IntN(rows-from+1))
		if column.Decode(part, from); !slices.Equal(part, values[from:from+len(part)]) {
			t.Fatalf("round %d: %s decodes wrongly from row %d", round, name, from)
		}
		for row, want := range values {
			if got := column.At(row); got != want {
				t.Fatalf("round %d: %s has %d at row %d, want %d", round, name, got, row, want)
			}
		}
		a, b := values[rng.IntN(rows)]+rng.Uint64N(3)-1, values[rng.IntN(rows)]
		for _, r := range [][2]uint64{{b, b}, {a, a}, {0, a}, {a, math.MaxUint64}, {a, b}} {
			bitmap := dirtyBitmap(rows)
			Between(column, rows, bitmap, r[0], r[1])
			checkBitmap(t, name, bitmap, rows, func(row int) bool { return r[0] <= values[row] && values[row] <= r[1] })
		}
	}
	for _, name := range IntNames() {
		if !seen[name] && !seen[name+"(packed)"] {
			t.Errorf("%s never occurred", name)
		}
	}
	if len(seen) < testenv.Scale(25, 40, 40) {
		t.Errorf("only %d compositions occurred", len(seen))
	}
}
