package encoding

import (
	"math/bits"
	"slices"
)

// maxIntDepth is how many integer encodings may wrap a packed column.
const maxIntDepth = 3

// Ints appends a column of at least one row, in the encoding that suits it.
func (o *Output) Ints(values []uint64) { o.IntsAs("", values) }

// IntsAs is Ints in the named encoding, if that applies.
func (o *Output) IntsAs(name string, values []uint64) {
	n := nesting{reads: len(values)}
	if len(values) > MaxEncodedRows {
		name = "packed"
	}
	if i := slices.IndexFunc(intEncodings, func(e intEncoding) bool { return e.name == name }); i >= 0 {
		f, c := describeInts(values), o.contest()
		if e := &intEncodings[i]; n.allows(o, e.traits) && c.try(func() bool { return o.intsIn(e, n, &f) }) >= 0 {
			return
		}
	}
	o.ints(n, values)
}

func (o *Output) intsIn(e *intEncoding, n nesting, f *intFeatures) bool {
	o.tag(e.tag)
	o.charge(e.costBits, n.reads)
	return e.encode(o, n, f)
}

// ints tries each encoding that the column's features leave a chance.
func (o *Output) ints(n nesting, values []uint64) {
	const fewBytes, fewRows = 8, 512
	// Trying costs little on a short column, whose features say little too.
	tryAll := o.Exhaustive || o.Compact && len(values) <= fewRows && n.depth > 0
	f, c := describeInts(values), o.contest()
	for i := range intEncodings {
		e := &intEncodings[i]
		if c.best >= 0 && (c.best <= fewBytes || isConstant(&f) || n.depth >= maxIntDepth) {
			break
		}
		// Where rows take only a bit or two, a composition can still halve that.
		nearlyUniform := o.Compact && c.best >= 0 && 4*c.best < len(values)
		if n.allows(o, e.traits) && !c.hopeless(e.traits, n) && (tryAll || nearlyUniform || e.worth(&f)) {
			c.try(func() bool { return o.intsIn(e, n, &f) })
		}
	}
}

// intFeatures describes a column. The dearer features come from a sample.
type intFeatures struct {
	values          []uint64
	lowest, highest uint64
	// sorted is up to sampleRows of the values in order, once it is needed.
	sorted []uint64
}

const sampleRows = 128

func describeInts(values []uint64) intFeatures {
	// Most columns are constant, which is quicker to see.
	if slices.Equal(values[1:], values[:len(values)-1]) {
		return intFeatures{values: values, lowest: values[0], highest: values[0]}
	}
	lowest, highest := values[0], values[0]
	for _, v := range values {
		lowest, highest = min(lowest, v), max(highest, v)
	}
	return intFeatures{values: values, lowest: lowest, highest: highest}
}

func (f *intFeatures) width() int { return bits.Len64(f.highest - f.lowest) }

// sampleStarts returns where the stretches of a sample begin, and how long each is.
// Stretches of neighbours keep the runs and the order of the whole.
func sampleStarts(rows, sampled, stretches int) (starts []int, length int) {
	if rows <= sampled || sampled < stretches {
		return []int{0}, min(rows, max(sampled, 1))
	}
	length = sampled / stretches
	for i := range stretches {
		starts = append(starts, i*(rows-length)/(stretches-1))
	}
	return starts, length
}

// spreadRow returns the i-th of n rows that are spread over a column. The steps
// are uneven, so that they do not fall in with a period of the data.
func spreadRow(i, n, rows int) int { return i*rows/n + int(uint32(i)*0x9e3779b1>>16)%(rows/n) }

// neighbours calls visit for the pairs of neighbours in the sample, and returns how many.
func (f *intFeatures) neighbours(visit func(previous, next uint64)) (pairs int) {
	starts, length := sampleStarts(len(f.values), sampleRows, 8)
	for _, start := range starts {
		for i := start + 1; i < start+length; i++ {
			visit(f.values[i-1], f.values[i])
		}
	}
	return len(starts) * (length - 1)
}

func (f *intFeatures) sortedSample() []uint64 {
	if f.sorted == nil {
		f.sorted = make([]uint64, min(len(f.values), sampleRows))
		for i := range f.sorted {
			f.sorted[i] = f.values[spreadRow(i, len(f.sorted), len(f.values))]
		}
		slices.Sort(f.sorted)
	}
	return f.sorted
}

// distinctInSample returns the cardinality of the sample, and its size.
func (f *intFeatures) distinctInSample() (distinct, sampled int) {
	sample := f.sortedSample()
	for i, v := range sample {
		if i == 0 || v != sample[i-1] {
			distinct++
		}
	}
	return distinct, len(sample)
}

func distinctInts(values []uint64) []uint64 {
	values = slices.Clone(values)
	slices.Sort(values)
	return slices.Compact(values)
}
