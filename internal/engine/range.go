package db

import (
	"bytes"
	"fmt"

	"github.com/colomdb/colom/internal/base/entry"
)

// Range is the keys from Start up to, but without, End. An empty or nil Start is
// open, and so is a nil End. An End that is empty but not nil holds nothing.
type Range struct{ Start, End []byte }

// Prefix returns the range of the keys that start with p. For an empty p that is
// every key.
func Prefix(p []byte) Range { return Range{bytes.Clone(p), entry.PrefixEnd(p)} }

func (r Range) span() (entry.Span, error) {
	if len(r.End) > 0 && bytes.Compare(r.Start, r.End) > 0 {
		return entry.Span{}, fmt.Errorf("%w: Start sorts after End", ErrInvalidRange)
	}
	return entry.Span(r), nil
}
