package encoding

// Readers leave some stored offsets to Go's bounds checks. A strict parse checks
// those too, for all rows, and stops with fault.Malformed. No read of a column that
// has passed can go out of range but by a bug. Columns are checked from the inside
// out, so each may rely on those that it holds.

// checker is a column whose reads rely on more than they check.
type checker interface {
	check(rows int)
}

func strictInts(column Ints, rows int) {
	if c, ok := column.(checker); ok {
		c.check(rows)
	}
	for row := range rows {
		column.At(row)
	}
}

func strictStrings(column Strings, rows int) {
	if c, ok := column.(checker); ok {
		c.check(rows)
	}
	var buffer []byte
	for row := range rows {
		buffer = column.Append(buffer[:0], row)
	}
}
