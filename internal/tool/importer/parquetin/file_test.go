package parquetin

import (
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// Writers end a page only after a batch of rows, which may each hold an image.
func TestPageOfLargeValuesIsRead(t *testing.T) {
	testenv.SkipUnderRace(t)
	const count, valueBytes = 65, 1 << 20
	column := required(schema.NoLogicalType{}, parquet.Types.FixedLenByteArray, valueBytes)
	values, err := readAll(plainFile(column, count, make([]byte, count*valueBytes)).encode(t))
	if err != nil || len(values) != count {
		t.Errorf("got %d values and the error %v", len(values), err)
	}
}
