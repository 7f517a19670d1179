package encoding

import "github.com/colomdb/colom/internal/base/wire"

// Output collects encoded columns, and holds what all columns of a file share.
type Output struct {
	Structure, Heap []byte
	// Compact allows every encoding, and chooses by size alone. Otherwise each row
	// stays readable on its own, and a slower encoding must save enough to pay.
	Compact bool
	// Exhaustive tries every encoding at every level on whole columns. It is the
	// yardstick for the selector.
	Exhaustive bool
	// More says that more rows of the same columns follow, to share a new table's cost.
	More bool
	// Inherited is tables from other files, to be used where they still fit.
	Inherited Tables
	// Tables is those that the columns before the last Reset refer to.
	Tables Tables

	// used is the tables that the columns since then refer to.
	used []*Table
	// costBytes is what those columns cost besides their size.
	costBytes   int
	storedBytes int64
	// trialShare is the share of the column that a trial is running on, or zero.
	trialShare float64
}

// Reset empties o and keeps its memory. The columns that it held count as stored.
func (o *Output) Reset() {
	for _, t := range o.used {
		o.Tables.Add(t)
	}
	o.storedBytes += int64(len(o.Structure) + len(o.Heap))
	o.Structure, o.Heap, o.used, o.costBytes = o.Structure[:0], o.Heap[:0], o.used[:0], 0
}

func (o *Output) tag(tag byte) { o.Structure = append(o.Structure, tag) }

func (o *Output) count(n int) { o.Structure = wire.AppendInt(o.Structure, n) }

// charge adds the cost of an encoding that each of so many reads goes through.
func (o *Output) charge(costBits, reads int) {
	if !o.Compact {
		o.costBytes += costBits * reads / 8
	}
}

// nesting is where in a composition a column stands.
type nesting struct {
	depth int
	// barred has a bit for each tag, modulo 64, that would gain nothing here.
	barred uint64
	// reads is the rows of the outermost column, each of which reads this one.
	reads int
}

func (n nesting) inner(barred ...byte) nesting {
	n.depth++
	for _, tag := range barred {
		n.barred |= 1 << (tag % 64)
	}
	return n
}

// ints is the nesting of integers inside a column of strings.
func (n nesting) ints() nesting { return nesting{reads: n.reads} }

func (n nesting) allows(o *Output, t traits) bool {
	return n.barred&(1<<(t.tag%64)) == 0 && (o.Compact || !t.sequential)
}

// mark is a place in an Output.
type mark struct{ structure, heap, used, costBytes int }

func (o *Output) mark() mark { return mark{len(o.Structure), len(o.Heap), len(o.used), o.costBytes} }

func (o *Output) rewind(m mark) {
	o.Structure, o.Heap, o.used, o.costBytes = o.Structure[:m.structure], o.Heap[:m.heap], o.used[:m.used], m.costBytes
}

// scoreSince returns the size and the cost of what was written after m.
func (o *Output) scoreSince(m mark) int {
	return len(o.Structure) - m.structure + len(o.Heap) - m.heap + o.costBytes - m.costBytes
}

// contest keeps the best of several ways to write one column. Each is written
// after the best so far, and moved into its place if it wins.
type contest struct {
	out   *Output
	start mark
	// best is the winner's score, or -1 before there is one.
	best int
}

func (o *Output) contest() contest { return contest{o, o.mark(), -1} }

// Smallest keeps whichever of several ways to write the same thing scores best.
func (o *Output) Smallest(ways ...func()) {
	c := o.contest()
	for _, write := range ways {
		c.try(func() bool {
			write()
			return true
		})
	}
}

// hopeless reports whether an encoding's cost alone would lose.
func (c *contest) hopeless(t traits, n nesting) bool {
	return c.best >= 0 && !c.out.Compact && t.costBits*n.reads/8 >= c.best
}

// try returns the score of what write wrote, or -1 if it gave up.
func (c *contest) try(write func() bool) int {
	o, from := c.out, c.out.mark()
	if !write() {
		o.rewind(from)
		return -1
	}
	score := o.scoreSince(from)
	if c.best >= 0 && score >= c.best {
		o.rewind(from)
		return score
	}
	if c.best >= 0 {
		o.Structure = append(o.Structure[:c.start.structure], o.Structure[from.structure:]...)
		o.Heap = append(o.Heap[:c.start.heap], o.Heap[from.heap:]...)
		o.used = append(o.used[:c.start.used], o.used[from.used:]...)
		o.costBytes -= from.costBytes - c.start.costBytes
	}
	c.best = score
	return score
}
