package exec

import (
	"math"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/column/lanes"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// grouping is the groups of a statement. As a source, their columns are the keys and then the aggregates.
type grouping struct {
	keys []*node
	// places has the place of each in keys.
	places     map[*node]int
	aggregates []aggregate
	tallies    []tally
}

// tally is what is kept of an expression for each group. The sum and the average of
// one expression share one.
type tally struct {
	// op is Sum, Min, Max, or Count for none but the nulls, which all count.
	op  syntax.Op
	arg *node
}

type aggregate struct {
	op syntax.Op
	// tally is -1 for count(*).
	tally  int
	column *node
	pos    syntax.Position
}

var aggregateNames = map[syntax.Op]string{syntax.Count: "count", syntax.Sum: "sum", syntax.Min: "min", syntax.Max: "max", syntax.Avg: "avg"}

func (b *binder) aggregate(e *syntax.Expr) (*node, error) {
	g, a, kind, name := b.grouping, aggregate{op: e.Op, tally: -1, pos: e.Pos}, intKind, "*"
	if len(e.Args) > 0 {
		arg, err := b.forRows(e.Args[0])
		if err != nil {
			return nil, err
		}
		t := tally{e.Op, b.typed(arg, intKind)}
		if name = arg.String(); e.Op == syntax.Avg {
			t.op, kind = syntax.Sum, floatKind
		} else if e.Op != syntax.Count {
			kind = t.arg.kind
		}
		if t.op == syntax.Sum && !isNumber(t.arg.kind.Type) {
			return nil, syntax.Errorf(e.Pos, "%s takes numbers, and %v is of type %v", aggregateNames[e.Op], arg, arg.kind.Type)
		}
		if a.tally = slices.Index(g.tallies, t); a.tally < 0 {
			a.tally, g.tallies = len(g.tallies), append(g.tallies, t)
		}
	}
	if i := slices.IndexFunc(g.aggregates, func(other aggregate) bool { return other.op == a.op && other.tally == a.tally }); i >= 0 {
		return g.aggregates[i].column, nil
	} else if len(g.aggregates) == maxOutputs {
		return nil, syntax.Errorf(e.Pos, "the query has more than %d aggregates", maxOutputs)
	}
	a.column = b.column(len(g.keys)+len(g.aggregates), aggregateNames[e.Op]+"("+name+")", kind)
	g.aggregates = append(g.aggregates, a)
	return a.column, nil
}

// totals is a tally for each of a worker's groups.
type totals struct {
	tally
	// nulls counts the nulls of the first groups, as far as any has had one.
	nulls        []int64
	chargedNulls int
	// sums has a float in its low word.
	sums []wide
	// best is null until a group has had a value.
	best vector
}

// grow makes room for so many groups, and returns the memory that this takes.
func (t *totals) grow(groups int) (sizeBytes int) {
	if len(t.nulls) > 0 {
		sizeBytes = 12 * (groups - t.chargedNulls)
		t.chargedNulls = groups
	}
	switch t.op {
	case syntax.Sum:
		sizeBytes += 24 * (groups - len(t.sums))
		t.sums = append(t.sums, make([]wide, groups-len(t.sums))...)
	case syntax.Min, syntax.Max:
		for null := (vector{words: []uint64{0}, nulls: []bool{true}}); t.best.len() < groups; {
			sizeBytes += t.best.push(t.arg.kind.Type, &null, 0)
		}
	}
	return sizeBytes
}

func (t *totals) addNulls(group int32, n int64) {
	t.nulls = append(t.nulls, make([]int64, max(int(group)+1-len(t.nulls), 0))...)
	t.nulls[group] += n
}

// add takes a value for each of groups, and returns the memory that this adds.
func (t *totals) add(groups []int32, v *vector) (sizeBytes int) {
	for row, null := range v.nulls {
		if null {
			t.addNulls(groups[row], 1)
		}
	}
	switch {
	case t.op == syntax.Count:
	case t.op != syntax.Sum:
		return t.improve(groups, v)
	case t.arg.kind == floatKind:
		for row, group := range groups {
			if !v.isNull(row) {
				t.sums[group].low = addFloats(t.sums[group].low, v.words[row])
			}
		}
	case len(v.nulls) > 0:
		for row, group := range groups {
			t.sums[group] = t.sums[group].plus(signExtend(v.words[row] * boolWord(!v.nulls[row])))
		}
	default:
		addIntegers(t.sums, groups, v)
	}
	return 0
}

func addFloats(a, b uint64) uint64 {
	return floatWord(math.Float64frombits(a) + math.Float64frombits(b))
}

func addIntegers(sums []wide, groups []int32, v *vector) {
	words := v.words[:len(groups)]
	if len(sums) > lanes.FewGroups || v.bound > math.MaxInt64/batchRows {
		for row, group := range groups {
			sums[group] = sums[group].plus(signExtend(words[row]))
		}
		return
	}
	partial := lanes.Sum(groups, words, len(sums)) // which the bound keeps within a word
	for group := range sums {
		sums[group] = sums[group].plus(signExtend(partial[group]))
	}
}

func (t *totals) improve(groups []int32, v *vector) (sizeBytes int) {
	typ, better, best := t.arg.kind.Type, -1, &t.best
	if t.op == syntax.Max {
		better = 1
	}
	for row, group := range groups {
		if v.isNull(row) || !best.nulls[group] && compareRows(typ, v, row, best, int(group)) != better {
			continue
		}
		if best.nulls[group] = false; typ.IsText() {
			sizeBytes += len(v.texts[row]) - len(best.texts[group])
			best.texts[group] = strings.Clone(v.texts[row])
		} else {
			best.words[group] = v.words[row]
		}
	}
	return sizeBytes
}

// absorb adds the totals of another worker, each of whose groups is one of groups here.
// It returns the memory that this adds.
func (t *totals) absorb(groups []int32, other *totals) (sizeBytes int) {
	for i, n := range other.nulls {
		t.addNulls(groups[i], n)
	}
	for i, sum := range other.sums {
		if own := &t.sums[groups[i]]; t.arg.kind == floatKind {
			own.low = addFloats(own.low, sum.low)
		} else {
			*own = own.plus(sum)
		}
	}
	if t.op == syntax.Min || t.op == syntax.Max {
		return t.improve(groups, &other.best)
	}
	return 0
}

// result returns an aggregate of each group, given how many rows those have.
func (t *totals) result(a *aggregate, rows []uint64) (vector, error) {
	if a.op == syntax.Min || a.op == syntax.Max {
		return t.best, nil
	}
	out := vector{words: make([]uint64, len(rows))}
	for group, count := range rows {
		if group < len(t.nulls) {
			count -= uint64(t.nulls[group])
		}
		if a.op == syntax.Count {
			out.words[group] = count
			continue
		}
		switch sum := t.sums[group]; {
		case count == 0:
			out.setNull(group)
		case a.op == syntax.Avg && t.arg.kind == floatKind:
			out.words[group] = floatWord(math.Float64frombits(sum.low) / float64(count))
		case a.op == syntax.Avg:
			out.words[group] = floatWord(sum.float() / (float64(count) * float64(record.PowersOfTen[t.arg.kind.Scale])))
		case t.arg.kind == floatKind || sum.fitsWord():
			out.words[group] = sum.low
		default:
			return out, syntax.Errorf(a.pos, "%v overflows 64 bits; multiplying its argument by 1e0 makes it a float", a.column)
		}
	}
	return out, nil
}
