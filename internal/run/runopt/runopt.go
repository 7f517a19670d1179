// Package runopt holds the options of packages vest and sstable. It is apart so that none
// of them is a promise to users.
package runopt

import (
	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/run"
)

// VESTWriter describes a VEST file to write.
type VESTWriter struct {
	Space entry.Space
	// FilterBits is the size of the filter per key. Zero means no filter.
	FilterBits int
	// SectionBytes is the most keys and values in a section, unless one key needs
	// more. As much of the key columns is held back, to be written side by side.
	// Zero means 1 MiB.
	SectionBytes int
	// Compact allows encodings that cannot read one value without its neighbours.
	Compact bool
	// These name the encoding of a column, wherever that applies. Empty lets the data decide.
	KeyEncoding, SequenceEncoding, ValueEncoding string
	// Predecessors is files whose symbol tables and dictionaries are used again while they fit.
	Predecessors []run.Reader
	// Codec splits values into columns. Nil keeps each value whole.
	Codec encoding.Codec
}

// VESTReader says how to read a VEST file.
type VESTReader struct {
	// Cache bounds the memory of parsed sections and of pages read with pread.
	Cache *cache.Cache
	// Map maps the file if it can. Otherwise it is read with pread.
	Map bool
	// Codec finds the codec of a file that stores a schema.
	Codec func(schema []byte) (encoding.Codec, error)
}

// SSTableWriter describes an SSTable to write.
type SSTableWriter struct {
	// Space is the keyspace that the file belongs to.
	Space entry.Space
	// FilterBits is the Bloom filter's size in bits per key, of which at most 64
	// are used. Zero writes no filter.
	FilterBits int
	// Compress compresses data and index blocks with Snappy.
	Compress bool
}
