package run

import (
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/column/encoding"
)

// Columnar is a Reader whose sections can be read as they are encoded.
type Columnar interface {
	Sectioned
	// Suspect is for the runtime errors of whoever reads the sections.
	fault.Suspect
	// Schema returns the schema that the file's values were split by, if any.
	Schema() []byte
	// ReadSections returns a SectionReader of the file. It takes over the memory of
	// spare, which is nil or came from any Columnar.
	ReadSections(spare SectionReader) SectionReader
}

// SectionReader is on one section of a file. It reports damage through package fault.
// What Keys, Outline and Entries return is good until the next call of the same method.
type SectionReader interface {
	// Load moves to section n. values is what the schema's codec has bound, or else any column.
	Load(n int) (rows int, values encoding.Strings)
	// Plain reports whether a view at seq sees every row, each a put of a key of its own.
	Plain(seq uint64) bool
	// Find returns the first row at or after key, and whether it holds key.
	Find(key []byte) (row int, found bool)
	// Strike clears the bit of the first row with the key of each entry.
	Strike(bitmap []uint64, entries []entry.Entry)
	// Keys returns rows of which only the keys are set. Outline sets all but the values.
	Keys(lo, hi int) []entry.Entry
	Outline(lo, hi int) []entry.Entry
	// Entries returns whole rows. It may overwrite what Keys returned.
	Entries(lo, hi int) []entry.Entry
}
