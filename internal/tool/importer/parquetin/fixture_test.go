package parquetin

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

// required returns a column without levels, so that its pages hold only values.
func required(logical schema.LogicalType, physical parquet.Type, sizeBytes int) schema.Node {
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical("c", parquet.Repetitions.Required, logical, physical, sizeBytes, -1))
}

// plain returns numbers in the plain encoding.
func plain(numbers ...any) (out []byte) {
	for _, n := range numbers {
		out, _ = binary.Append(out, binary.LittleEndian, n)
	}
	return out
}

// integerFields returns consecutive i32 fields in Thrift's compact protocol.
func integerFields(numbers ...int) (out []byte) {
	for _, n := range numbers {
		out = binary.AppendVarint(append(out, 0x15), int64(n))
	}
	return out
}

func dataPage(count int, encoding parquet.Encoding, body []byte) []byte {
	levels := int(parquet.Encodings.RLE)
	return slices.Concat(integerFields(0, len(body), len(body)), []byte{0x2c}, integerFields(count, int(encoding), levels, levels), []byte{0, 0}, body)
}

// handmade is a file of one column in one row group, with pages that the library would not write.
type handmade struct {
	column       schema.Node
	rows, values int64
	pages        []byte
	// legacyScale, if set, is the precision and scale of a decimal that has only a converted type.
	legacyScale int32
}

// plainFile returns a file with count values in one page.
func plainFile(column schema.Node, count int, body []byte) handmade {
	return handmade{column: column, rows: int64(count), values: int64(count), pages: dataPage(count, parquet.Encodings.Plain, body)}
}

// encode corrects the footer of a file without rows to describe the pages.
func (h handmade) encode(t *testing.T) []byte {
	var empty bytes.Buffer
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{h.column}, -1))
	w := file.NewParquetWriter(&empty, root)
	group, err := w.AppendRowGroupChecked()
	testenv.Check(t, err)
	_, err = group.NextColumn()
	testenv.Check(t, errors.Join(err, group.Close(), w.Close()))
	r, err := file.NewParquetReader(bytes.NewReader(empty.Bytes()))
	testenv.Check(t, err)

	const magic = "PAR1"
	meta := r.MetaData()
	meta.NumRows, meta.RowGroups[0].NumRows = h.rows, h.rows
	stored := meta.RowGroups[0].Columns[0].MetaData
	stored.NumValues, stored.TotalCompressedSize = h.values, int64(len(h.pages))
	stored.DataPageOffset, stored.DictionaryPageOffset = int64(len(magic)), nil
	if element := meta.FileMetaData.Schema[1]; h.legacyScale > 0 {
		element.LogicalType, element.Precision, element.Scale = nil, &h.legacyScale, &h.legacyScale
	}
	footer, err := meta.Serialize(t.Context())
	testenv.Check(t, err)
	return slices.Concat([]byte(magic), h.pages, footer, plain(uint32(len(footer))), []byte(magic))
}

// readAll returns the values of a file's first column.
func readAll(contents []byte) (values []table.Value, err error) {
	f, err := Open(io.NewSectionReader(bytes.NewReader(contents), 0, int64(len(contents))))
	if err != nil {
		return nil, err
	}
	cursor := f.Read([]int{0})
	defer cursor.Close()
	for {
		count, err := cursor.Next()
		if errors.Is(err, io.EOF) {
			return values, nil
		} else if err != nil {
			return nil, err
		}
		values = append(values, cursor.Values[0][:count]...)
	}
}

func wantValues(t *testing.T, h handmade, kind table.Type, want string) {
	t.Helper()
	values, err := readAll(h.encode(t))
	testenv.Check(t, err)
	var got []string
	for _, value := range values {
		if got = append(got, value.String()); value.Type() != kind {
			t.Errorf("%v has the type %v, want %v", value, value.Type(), kind)
		}
	}
	if strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
