package parquetin

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

var (
	int64s = required(schema.NoLogicalType{}, parquet.Types.Int64, -1)
	cents  = required(schema.NewDecimalLogicalType(4, 2), parquet.Types.FixedLenByteArray, 2)
)

func dictionaryPage(count int, body []byte) []byte {
	return slices.Concat(integerFields(2, len(body), len(body)), []byte{0x4c}, integerFields(count, int(parquet.Encodings.Plain)), []byte{0, 0}, body)
}

// deltas returns one or two small numbers as DELTA_BINARY_PACKED.
func deltas(numbers ...int) []byte {
	zigzag := func(n int) byte { return byte(n<<1 ^ n>>7) }
	out := []byte{0x80, 1, 4, byte(len(numbers)), zigzag(numbers[0])}
	if len(numbers) > 1 {
		out = append(out, zigzag(numbers[1]-numbers[0]), 0, 0, 0, 0)
	}
	return out
}

func wantError(t *testing.T, h handmade, want string) {
	t.Helper()
	if values, err := readAll(h.encode(t)); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v and the error %v, want one about %q", values, err, want)
	}
}

func TestPagesWithoutValuesArePassedOver(t *testing.T) {
	none, one := dataPage(0, parquet.Encodings.Plain, nil), dataPage(1, parquet.Encodings.Plain, plain(int64(7)))
	wantValues(t, handmade{column: int64s, rows: 2, values: 2, pages: slices.Concat(none, one, none, none, one, none)}, table.Int64, "7 7")
}

// Version 2 of the Java writer falls back to this encoding when a dictionary grows too large.
func TestFixedLengthValuesMaySharePrefixes(t *testing.T) {
	coded := slices.Concat(dictionaryPage(2, []byte{0, 1, 0xff, 0xff}), dataPage(1, parquet.Encodings.RLEDict, []byte{1, 2, 1}))
	shared := dataPage(2, parquet.Encodings.DeltaByteArray, slices.Concat(deltas(0, 1), deltas(2, 1), []byte{1, 0, 5}))
	last := dataPage(1, parquet.Encodings.Plain, []byte{0, 9})
	wantValues(t, handmade{column: cents, rows: 6, values: 6, pages: slices.Concat(coded, shared, shared, last)}, table.Decimal,
		"-0.01 2.56 2.61 2.56 2.61 0.09")

	long := dataPage(1, parquet.Encodings.DeltaByteArray, slices.Concat(deltas(0), deltas(3), []byte{1, 2, 3}))
	wantError(t, handmade{column: cents, rows: 1, values: 1, pages: long}, "a value of 3 bytes")
}

// The library's ReadBatch never returns from such a page.
func TestPageWithFewerValuesThanItClaimsIsAnError(t *testing.T) {
	wantError(t, handmade{column: int64s, rows: 3, values: 3, pages: dataPage(3, parquet.Encodings.DeltaBinaryPacked, deltas(1, 2))}, "fewer values")
}

func TestRowGroupThatMiscountsItsRowsLosesNoneSilently(t *testing.T) {
	h := plainFile(int64s, 3, plain([]int64{1, 2, 3}))
	for _, h.rows = range []int64{-3, 0, 2, 4} {
		wantError(t, h, fmt.Sprintf("3 values in a row group of %d rows", h.rows))
	}
	wantValues(t, handmade{column: int64s}, table.Int64, "")
}

func TestEveryEncodingAndCodecIsRead(t *testing.T) {
	const rows = 3000
	var values []parquet.FixedLenByteArray
	var want []table.Value
	definitions := make([]int16, rows)
	for i := range rows {
		// Some pages have only NULLs.
		if want = append(want, table.Value{}); i%7 != 0 && i/500 != 2 {
			values = append(values, []byte{byte(i >> 8), byte(i)})
			definitions[i], want[i] = 1, table.BytesValue(values[len(values)-1])
		}
	}
	column := schema.NewFixedLenByteArrayNode("c", parquet.Repetitions.Optional, 2, -1)
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{column}, -1))
	codecs := compress.Codecs
	for _, codec := range []compress.Compression{codecs.Uncompressed, codecs.Snappy, codecs.Gzip, codecs.Brotli, codecs.Zstd, codecs.Lz4Raw} {
		for _, version := range []parquet.DataPageVersion{parquet.DataPageV1, parquet.DataPageV2} {
			for _, encoding := range []parquet.Encoding{parquet.Encodings.Plain, parquet.Encodings.ByteStreamSplit} {
				var out bytes.Buffer
				w := file.NewParquetWriter(&out, root, file.WithWriterProps(parquet.NewWriterProperties(
					parquet.WithCompression(codec), parquet.WithDataPageVersion(version), parquet.WithEncoding(encoding),
					parquet.WithDictionaryDefault(encoding == parquet.Encodings.Plain), parquet.WithDictionaryPageSizeLimit(1000),
					parquet.WithBatchSize(100), parquet.WithDataPageSize(0))))
				for range 2 {
					group, err := w.AppendRowGroupChecked()
					testenv.Check(t, err)
					chunk, err := group.NextColumn()
					testenv.Check(t, err)
					_, err = chunk.(*file.FixedLenByteArrayColumnChunkWriter).WriteBatch(values, definitions, nil)
					testenv.Check(t, errors.Join(err, group.Close()))
				}
				testenv.Check(t, w.Close())
				if got, err := readAll(out.Bytes()); err != nil || !slices.Equal(got, slices.Concat(want, want)) {
					t.Errorf("%v, page version %d, %v: the values differ, and the error is %v", codec, version+1, encoding, err)
				}
			}
		}
	}
}
