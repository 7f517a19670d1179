package encoding

// List is byte strings laid end to end. Row i is Data[Offsets[i]:Offsets[i+1]].
// The zero List is empty.
type List struct {
	Data    []byte
	Offsets []uint64
}

// Len returns the number of rows.
func (l *List) Len() int { return max(len(l.Offsets)-1, 0) }

// At returns a row, with no room to append to.
func (l *List) At(row int) []byte {
	start, end := l.Offsets[row], l.Offsets[row+1]
	return l.Data[start:end:end]
}

// Add appends a copy of row.
func (l *List) Add(row []byte) {
	l.Data = append(l.Data, row...)
	l.EndRow()
}

// EndRow makes a row of what was appended to Data since the last row.
func (l *List) EndRow() {
	if len(l.Offsets) == 0 {
		l.Offsets = append(l.Offsets, 0)
	}
	l.Offsets = append(l.Offsets, uint64(len(l.Data)))
}

// Reset empties l and keeps its memory.
func (l *List) Reset() { l.Data, l.Offsets = l.Data[:0], l.Offsets[:0] }

// Sized returns s with length n, in new memory if it has no room. The contents
// are arbitrary.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}
