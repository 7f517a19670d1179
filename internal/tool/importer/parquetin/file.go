// Package parquetin reads the flat columns of a Parquet file as table values.
//
// It holds a page and two batches of each column at a time. The Parquet library
// panics on some damaged files; those panics end here, as errors.
package parquetin

import (
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/table"
)

const batchRows = 1024

// File is an open Parquet file.
type File struct {
	Columns []*Column
	Rows    int64

	reader *file.Reader
}

// Column is a top-level column. A value that its Type cannot hold is given as a
// String that spells it, and a string that is not UTF-8 as Bytes.
type Column struct {
	table.Column
	// Wide says that the file's type of number has more room than Type.
	Wide bool
	// Unsupported, if not empty, says what the column is. It cannot be read.
	Unsupported string
	// Cut is set once a time has lost nanoseconds.
	Cut bool

	leaf   int
	decode decoder
}

// guard turns a panic into an error, and says of any error that the file is at fault.
func guard(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
	if *err != nil {
		*err = fmt.Errorf("it cannot be read as Parquet: %w", *err)
	}
}

// Open reads the footer of a file.
func Open(in *io.SectionReader) (_ *File, err error) {
	defer guard(&err)
	// Without this the library reads a row group's whole columns at once.
	props := parquet.NewReaderProperties(nil)
	props.BufferedStreamEnabled = true
	// Its limits keep a damaged header from taking all memory, but pages of large values pass them.
	props.MaxCompressedPageSize = in.Size()
	props.MaxUncompressedPageSize = max(props.MaxUncompressedPageSize, in.Size())
	reader, err := file.NewParquetReader(in, file.WithReadProps(props))
	if err != nil {
		return nil, err
	}
	f := &File{Rows: reader.NumRows(), reader: reader}
	layout := reader.MetaData().Schema
	leaves := map[schema.Node]int{}
	for i := range layout.NumColumns() {
		leaves[layout.ColumnRoot(i)] = i
	}
	for i := range layout.Root().NumFields() {
		node := layout.Root().Field(i)
		c := &Column{Column: table.Column{Name: node.Name()}, leaf: leaves[node]}
		if node.Type() != schema.Primitive || node.RepetitionType() == parquet.Repetitions.Repeated {
			c.Unsupported = "nested (a list, a map or a struct)"
		} else {
			c.describe(layout.Column(c.leaf))
		}
		f.Columns = append(f.Columns, c)
	}
	return f, nil
}

// Cursor reads some columns in batches. It decodes the next while the last is in use.
type Cursor struct {
	// Values holds the last batch, a slice for each column.
	Values [][]table.Value

	// ahead is running or done between calls, and owns the rest until it is waited for.
	ahead     sync.WaitGroup
	next      [][]table.Value
	nextRows  int
	nextErr   error
	file      *File
	columns   []*Column
	chunks    []*chunk
	nextGroup int
	rowsLeft  int64 // in the open row group
}

// Read starts at the first row of the columns at those places. The caller must
// close the cursor before it reads the file again.
func (f *File) Read(places []int) *Cursor {
	c := &Cursor{file: f}
	for _, place := range places {
		c.columns = append(c.columns, f.Columns[place])
		c.Values, c.next = append(c.Values, make([]table.Value, batchRows)), append(c.next, make([]table.Value, batchRows))
	}
	c.ahead.Go(c.readAhead)
	return c
}

// Close waits for the batch that is being read.
func (c *Cursor) Close() { c.ahead.Wait() }

// Next reads a batch and returns how many rows it has, or io.EOF.
func (c *Cursor) Next() (int, error) {
	if c.ahead.Wait(); c.nextErr != nil {
		return 0, c.nextErr
	}
	count := c.nextRows
	c.Values, c.next = c.next, c.Values
	c.ahead.Go(c.readAhead)
	return count, nil
}

func (c *Cursor) readAhead() { c.nextRows, c.nextErr = c.advance() }

func (c *Cursor) advance() (int, error) {
	for c.rowsLeft <= 0 {
		if c.nextGroup == c.file.reader.NumRowGroups() {
			return 0, io.EOF
		}
		if err := c.openGroup(); err != nil {
			return 0, err
		}
	}
	count := int(min(c.rowsLeft, batchRows))
	c.rowsLeft -= int64(count)
	return count, c.readBatch(count)
}

func (c *Cursor) openGroup() (err error) {
	defer guard(&err)
	for _, chunk := range c.chunks {
		if err := chunk.pages.Close(); err != nil {
			return err
		}
	}
	group := c.file.reader.RowGroup(c.nextGroup)
	c.nextGroup, c.rowsLeft, c.chunks = c.nextGroup+1, group.NumRows(), c.chunks[:0]
	for _, column := range c.columns {
		if err := checkCount(group, column.leaf); err != nil {
			return columnError(column, err)
		}
		if c.rowsLeft <= 0 {
			continue
		}
		chunk, err := openChunk(c.file.reader, group, column.leaf)
		if err != nil {
			return columnError(column, err)
		}
		c.chunks = append(c.chunks, chunk)
	}
	return nil
}

// checkCount holds a flat column to one value for each row. The footer has no
// checksum, and a count of rows that is too low would drop the rest.
func checkCount(group *file.RowGroupReader, leaf int) error {
	if group.NumRows() == 0 && group.NumColumns() == 0 {
		return nil
	}
	stored, err := group.MetaData().ColumnChunk(leaf)
	if err == nil && stored.NumValues() != group.NumRows() {
		return fmt.Errorf("it has %d values in a row group of %d rows", stored.NumValues(), group.NumRows())
	}
	return err
}

func (c *Cursor) readBatch(count int) (err error) {
	defer guard(&err)
	for i, column := range c.columns {
		if err := c.chunks[i].read(column.decode, c.next[i][:count]); err != nil {
			return columnError(column, err)
		}
	}
	return nil
}

// columnError keeps a page that ends early from passing for the end of the rows.
func columnError(column *Column, err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("column %q: %w", column.Name, err)
}
