package parquetin

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/table"
)

var errShort = errors.New("it has fewer values than its row group has rows")

// chunk is one column of a row group. It turns the pages itself, and has the
// library decode one at a time. Left to turn them, the library stops at a page
// without values, and spins for ever on one with fewer than it claims.
type chunk struct {
	pages  feed
	stored *schema.Column
	// prefixed decodes DELTA_BYTE_ARRAY, which the library knows only for values of
	// varying length, and usual every other encoding. current has the open page.
	usual, prefixed, current file.ColumnChunkReader
	rowsLeft                 int // in the open page
}

// feed gives a column reader the open page once, and never moves to another.
type feed struct {
	file.PageReader
	fresh bool
}

func (f *feed) Next() bool {
	fresh := f.fresh
	f.fresh = false
	return fresh
}

func openChunk(from *file.Reader, group *file.RowGroupReader, leaf int) (*chunk, error) {
	pages, err := group.GetColumnPageReader(leaf)
	if err != nil {
		return nil, err
	}
	c := &chunk{pages: feed{PageReader: pages}, stored: from.MetaData().Schema.Column(leaf)}
	readerOf := func(stored *schema.Column) file.ColumnChunkReader {
		//nolint:staticcheck // Nothing else takes a page reader. The allocator and the pool are those that group.Column gives.
		return file.NewColumnReader(stored, &c.pages, parquet.NewReaderProperties(nil).Allocator(), from.BufferPool())
	}
	c.usual = readerOf(c.stored)
	c.prefixed = c.usual
	if node := c.stored.SchemaNode(); c.stored.PhysicalType() == parquet.Types.FixedLenByteArray {
		varying := schema.NewByteArrayNode(node.Name(), node.RepetitionType(), -1)
		c.prefixed = readerOf(schema.NewColumn(varying, c.stored.MaxDefinitionLevel(), 0))
	}
	return c, nil
}

// read fills out with the next values.
func (c *chunk) read(decode decoder, out []table.Value) error {
	for len(out) > 0 {
		for c.rowsLeft == 0 {
			if err := c.turnPage(); err != nil {
				return err
			}
		}
		count := min(len(out), c.rowsLeft)
		if err := decode(c, out[:count]); err != nil {
			return err
		}
		out, c.rowsLeft = out[count:], c.rowsLeft-count
	}
	return nil
}

func (c *chunk) turnPage() error {
	if !c.pages.PageReader.Next() {
		return cmp.Or(c.pages.Err(), errShort)
	}
	page := c.pages.Page()
	if _, isData := page.(file.DataPage); isData {
		if c.rowsLeft = int(page.NumValues()); c.rowsLeft == 0 {
			return nil
		}
	}
	if c.current = c.usual; parquet.Encoding(page.Encoding()) == parquet.Encodings.DeltaByteArray {
		c.current = c.prefixed
	}
	// HasNext takes the page in, whether it has data or a dictionary.
	c.pages.fresh = true
	c.current.HasNext()
	return c.current.Err()
}

// decoder fills out with the next values of a chunk's open page, which has that many.
type decoder func(from *chunk, out []table.Value) error

// decoderOf returns the decoder for columns whose physical type is T. What
// convert is given may point into the page.
func decoderOf[T any](convert func(T) table.Value) decoder {
	type pageReader interface {
		ReadBatchInPage(size int64, values []T, definitions, repetitions []int16) (rows int64, present int, err error)
	}
	var stored []T
	var definitions []int16
	return func(from *chunk, out []table.Value) error {
		if stored == nil {
			stored, definitions = make([]T, batchRows), make([]int16, batchRows)
		}
		rows, present, err := from.current.(pageReader).ReadBatchInPage(int64(len(out)), stored, definitions, nil)
		if err != nil {
			return err
		}
		if rows != int64(len(out)) {
			return errShort
		}
		values, required := stored[:present], from.stored.MaxDefinitionLevel() == 0
		for i := range out {
			if out[i] = (table.Value{}); required || definitions[i] > 0 {
				if len(values) == 0 {
					return errShort
				}
				out[i], values = convert(values[0]), values[1:]
			}
		}
		return nil
	}
}

// fixedLength is decoderOf for FIXED_LEN_BYTE_ARRAY, whichever reader has the page.
func fixedLength(convert func([]byte) table.Value) decoder {
	var wantBytes int
	var misfit error
	usual := decoderOf(func(v parquet.FixedLenByteArray) table.Value { return convert(v) })
	prefixed := decoderOf(func(v parquet.ByteArray) table.Value {
		if len(v) != wantBytes {
			misfit = fmt.Errorf("it has a value of %d bytes among those of %d", len(v), wantBytes)
			return table.Value{}
		}
		return convert(v)
	})
	return func(from *chunk, out []table.Value) error {
		if from.current == from.usual {
			return usual(from, out)
		}
		wantBytes, misfit = from.stored.TypeLength(), nil
		err := prefixed(from, out)
		return cmp.Or(err, misfit)
	}
}
