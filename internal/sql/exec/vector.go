package exec

import (
	"cmp"
	"math"
	"strings"

	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/column/record"
)

// batchRows is the most rows evaluated at once, so that vectors stay in the nearest caches.
const batchRows = 1024

// vector is a value for each row of a batch, in words or in texts as its type has it.
// What a null row holds there is arbitrary.
type vector struct {
	words []uint64
	texts []string
	// nulls is empty if no row is null.
	nulls []bool
	// bound is at least the magnitude of every integer. Arithmetic whose operands' bounds
	// rule out an overflow does not check for one.
	bound uint64
}

const unbounded = math.MaxUint64

func magnitude(n int64) uint64 {
	if n < 0 {
		return -uint64(n)
	}
	return uint64(n)
}

// reset gives v room for n rows of a type, none of them null.
func (v *vector) reset(t record.Type, n int) {
	if v.nulls, v.bound = v.nulls[:0], unbounded; t.IsText() {
		v.texts = encoding.Sized(v.texts, n)
	} else {
		v.words = encoding.Sized(v.words, n)
	}
}

func (v *vector) len() int { return max(len(v.words), len(v.texts)) }

func (v *vector) isNull(row int) bool { return len(v.nulls) > 0 && v.nulls[row] }

func (v *vector) setNull(row int) {
	if len(v.nulls) == 0 {
		v.nulls = encoding.Sized(v.nulls, v.len())
		clear(v.nulls)
	}
	v.nulls[row] = true
}

// addNulls makes null the rows that are null in other.
func (v *vector) addNulls(other *vector) {
	if len(v.nulls) == 0 {
		v.nulls = append(v.nulls, other.nulls...)
		return
	}
	for row, null := range other.nulls {
		v.nulls[row] = v.nulls[row] || null
	}
}

func (v *vector) value(kind record.Kind, row int) record.Value {
	switch {
	case v.isNull(row):
		return record.Value{}
	case kind.Type.IsText():
		return record.Value{Kind: kind, Text: v.texts[row]}
	}
	return record.Value{Kind: kind, Word: v.words[row]}
}

// push appends a row of another vector, and returns the memory that this takes. Text
// is copied, since it shares its allocation with all of its batch.
func (v *vector) push(t record.Type, from *vector, row int) (sizeBytes int) {
	null := from.isNull(row)
	if null && len(v.nulls) == 0 {
		v.nulls = append(v.nulls, make([]bool, v.len())...)
	}
	if v.bound = unbounded; null || len(v.nulls) > 0 {
		v.nulls = append(v.nulls, null)
	}
	if !t.IsText() {
		v.words = append(v.words, from.words[row])
		return 12 // with the room that a growing slice has to spare
	} else if null {
		v.texts = append(v.texts, "")
		return 24
	}
	v.texts = append(v.texts, strings.Clone(from.texts[row]))
	return 32 + len(from.texts[row])
}

// compareRows orders two rows that are not null.
func compareRows(t record.Type, a *vector, i int, b *vector, j int) int {
	if t.IsText() {
		return strings.Compare(a.texts[i], b.texts[j])
	}
	return cmp.Compare(t.Order(a.words[i]), t.Order(b.words[j]))
}

// frame is rows that own their memory. As a source, its columns are its vectors.
type frame struct {
	columns []vector
	rows    int
}

// push appends a row of vectors that have the kinds of nodes.
func (f *frame) push(nodes []*node, from []*vector, row int) (sizeBytes int) {
	if f.rows++; f.columns == nil {
		f.columns = make([]vector, len(nodes))
	}
	for i, n := range nodes {
		sizeBytes += f.columns[i].push(n.kind.Type, from[i], row)
	}
	return sizeBytes
}

func (f *frame) vectors() (vectors []*vector) {
	for i := range f.columns {
		vectors = append(vectors, &f.columns[i])
	}
	return vectors
}

func (f *frame) load(into *vector, n *node, rows []int32) error {
	from := &f.columns[n.column]
	for i, row := range rows {
		if from.isNull(int(row)) {
			into.setNull(i)
		} else if n.kind.Type.IsText() {
			into.texts[i] = from.texts[row]
		} else {
			into.words[i] = from.words[row]
		}
	}
	return nil
}

// countFrom returns the numbers from start up to end.
func countFrom(rows []int32, start, end int) []int32 {
	rows = encoding.Sized(rows, end-start)
	for i := range rows {
		rows[i] = int32(start + i)
	}
	return rows
}
