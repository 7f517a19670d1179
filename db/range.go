package db

import (
	"bytes"

	"github.com/colomdb/colom/internal/base/entry"
)

// Range is the keys from Start up to, but without, End. An empty or nil Start is
// open, and so is a nil End. An End that is empty but not nil holds nothing.
type Range struct{ Start, End []byte }

// Prefix returns the range of the keys that start with p. For an empty p that is
// every key.
func Prefix(p []byte) Range { return Range{bytes.Clone(p), entry.PrefixEnd(p)} }
