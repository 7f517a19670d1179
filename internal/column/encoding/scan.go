package encoding

import "github.com/colomdb/colom/internal/base/entry"

// intScanner is an Ints that can be compared without being decoded. lo <= hi.
type intScanner interface {
	scan(bitmap []uint64, rows int, lo, hi uint64)
}

// stringScanner is a Strings that can be compared without being decoded.
type stringScanner interface {
	scan(bitmap []uint64, rows int, span entry.Span)
}

// Between overwrites a bitmap from NewBitmap with the rows from lo to hi,
// inclusive. Equal is lo == hi, and less is lo == 0.
func Between(column Ints, rows int, bitmap []uint64, lo, hi uint64) {
	if lo > hi {
		clear(bitmap)
		return
	}
	if scanner, ok := column.(intScanner); ok {
		scanner.scan(bitmap, rows, lo, hi)
		return
	}
	values := make([]uint64, min(rows, 256))
	clear(bitmap)
	for from := 0; from < rows; from += len(values) {
		values = values[:min(len(values), rows-from)]
		column.Decode(values, from)
		for i, v := range values {
			setBit(bitmap, from+i, v-lo <= hi-lo)
		}
	}
}

// Within overwrites a bitmap from NewBitmap with the rows that lie in span.
func Within(column Strings, rows int, bitmap []uint64, span entry.Span) {
	if scanner, ok := column.(stringScanner); ok {
		scanner.scan(bitmap, rows, span)
		return
	}
	var scratch Scratch
	clear(bitmap)
	for from := 0; from < rows; from += 256 {
		values := Decode(column, from, min(256, rows-from), &scratch)
		for i := range values.Len() {
			setBit(bitmap, from+i, span.Contains(values.At(i)))
		}
	}
}
