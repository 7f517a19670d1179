package calibrate

import (
	"math"
	"slices"

	"github.com/colomdb/colom/internal/cost/planner"
)

// fitSearch fits p(x) = ε ln x + η to the times in runs of these entries.
func fitSearch(entries, nanos []float64) planner.Line {
	line := regress(entries, nanos, math.Log, func(float64) float64 { return 1 })
	line.Least = slices.Min(nanos)
	return line
}

// fitMerge fits u(x) = μx + ξ. It minimises the errors per entry, or the largest
// run alone would decide the line.
func fitMerge(entries, nanos []float64) planner.Line {
	return regress(entries, nanos, func(x float64) float64 { return x }, func(x float64) float64 { return 1 / (x * x) })
}

// regress is weighted least squares of y against term(x).
func regress(x, y []float64, term, weight func(x float64) float64) planner.Line {
	var total, meanX, meanY, xx, xy, yy float64
	for i := range x {
		w := weight(x[i])
		total, meanX, meanY = total+w, meanX+w*term(x[i]), meanY+w*y[i]
	}
	meanX, meanY = meanX/total, meanY/total
	for i := range x {
		w, dx, dy := weight(x[i]), term(x[i])-meanX, y[i]-meanY
		xx, xy, yy = xx+w*dx*dx, xy+w*dx*dy, yy+w*dy*dy
	}
	line := planner.Line{From: slices.Min(x), Offset: meanY}
	// A falling line is noise, and would make the runs beyond the sample free.
	if xy > 0 {
		line.Slope, line.Offset, line.R2 = xy/xx, meanY-xy/xx*meanX, xy*xy/(xx*yy)
	}
	return line
}
