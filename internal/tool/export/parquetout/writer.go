// Package parquetout writes rows of table values as a Parquet file.
//
// It holds one row group in memory. Every column is optional, and compressed
// with Snappy, which every reader has.
package parquetout

import (
	"fmt"
	"io"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/table"
)

// A row group ends at either limit.
const groupRows, groupBytes = 128 << 10, 64 << 20

// Writer writes one file.
type Writer struct {
	file      *file.Writer
	columns   []column
	rows      int
	sizeBytes int
}

// NewWriter starts a file on w, which it never closes.
func NewWriter(w io.Writer, columns []table.Column) (*Writer, error) {
	writer := &Writer{}
	fields := make(schema.FieldList, len(columns))
	props := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Snappy)}
	for i, c := range columns {
		if c.Type == table.Float64 || c.Type == table.String || c.Type == table.Bytes {
			// Readers skip rows by a minimum and a maximum. Those leave out NaN. And the
			// library drops one that is over 4 KiB, which its own reader then takes for "".
			props = append(props, parquet.WithStatsFor(c.Name, false))
		}
		logical, physical, buffer := layoutOf(c)
		field, err := schema.NewPrimitiveNodeLogical(c.Name, parquet.Repetitions.Optional, logical, physical, decimalBytes, -1)
		if err != nil {
			return nil, fmt.Errorf("column %q: %w", c.Name, err)
		}
		fields[i], writer.columns = field, append(writer.columns, buffer)
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1)
	if err != nil {
		return nil, err
	}
	// The library closes a writer that can be closed.
	writer.file, err = file.NewParquetWriterWithError(struct{ io.Writer }{w}, root, file.WithWriterProps(parquet.NewWriterProperties(props...)))
	return writer, err
}

// Add appends a row.
func (w *Writer) Add(row []table.Value) error {
	for i, value := range row {
		w.sizeBytes += w.columns[i].add(value)
	}
	if w.rows++; w.rows < groupRows && w.sizeBytes < groupBytes {
		return nil
	}
	return w.writeGroup()
}

func (w *Writer) writeGroup() error {
	w.rows, w.sizeBytes = 0, 0
	group, err := w.file.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for _, c := range w.columns {
		chunk, err := group.NextColumn()
		if err != nil {
			return err
		}
		if err := c.drain(chunk); err != nil {
			return err
		}
	}
	return group.Close()
}

// Close writes the last rows and the footer, without which no reader takes the file.
func (w *Writer) Close() error {
	if w.rows > 0 {
		if err := w.writeGroup(); err != nil {
			return err
		}
	}
	return w.file.Close()
}
