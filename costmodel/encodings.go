package costmodel

import (
	"fmt"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/column/encoding"
)

// Encodings forces the encoding of VEST columns by name. An empty name lets the
// data decide. So does any section whose data the encoding cannot hold, and any
// level that is not CompactVEST if the encoding is delta, front, zstd or words.
type Encodings struct {
	// Key is for what the packed heads leave of the keys, and Value for the values:
	// plain, dictionary, decimal, hex, pattern, symbols, lz, anchored, front, zstd or words.
	Key   string `json:"key,omitempty"`
	Value string `json:"value,omitempty"`
	// Sequence is for the sequence numbers: constant, packed, linear, delta, runs,
	// dictionary, bitvector, patched or scaled.
	Sequence string `json:"sequence,omitempty"`
}

type forcedColumn struct {
	column, name string
	allowed      []string
}

func (e Encodings) forced() []forcedColumn {
	return slices.DeleteFunc([]forcedColumn{
		{"key", e.Key, encoding.StringNames()}, {"value", e.Value, encoding.StringNames()}, {"sequence", e.Sequence, encoding.IntNames()},
	}, func(c forcedColumn) bool { return c.name == "" })
}

func (e Encodings) validate() error {
	for _, c := range e.forced() {
		if !slices.Contains(c.allowed, c.name) {
			return fmt.Errorf("plan forces the unknown %s encoding %q; use one of %s", c.column, c.name, strings.Join(c.allowed, ", "))
		}
	}
	return nil
}

func (e Encodings) describe() (text string) {
	for _, c := range e.forced() {
		text += fmt.Sprintf("; %s column %s", c.column, c.name)
	}
	return text
}
