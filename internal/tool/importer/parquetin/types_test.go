package parquetin

import (
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

// Early versions of Spark count back from midnight for a time before 1970.
func TestBothPartsOfAnInt96AreSigned(t *testing.T) {
	body := plain(int64(1500e6), int32(2440588), int64(-1500e6), int32(2440588), int64(0), int32(-1))
	wantValues(t, plainFile(required(schema.NoLogicalType{}, parquet.Types.Int96, -1), 3, body), table.Timestamp,
		"1970-01-01T00:00:01.5Z 1969-12-31T23:59:58.5Z -4713-11-23T00:00:00Z")
}

// DuckDB and PostgreSQL have the time 24:00:00.
func TestTimeOfDayDoesNotWrapAround(t *testing.T) {
	millis := required(schema.NewTimeLogicalType(true, schema.TimeUnitMillis), parquet.Types.Int32, -1)
	wantValues(t, plainFile(millis, 5, plain([]int32{0, 86_399_999, 86_400_000, 360_061_000, -1500})), table.String,
		"00:00:00 23:59:59.999 24:00:00 100:01:01 -00:00:01.5")
	micros := required(schema.NewTimeLogicalType(false, schema.TimeUnitMicros), parquet.Types.Int64, -1)
	wantValues(t, plainFile(micros, 2, plain([]int64{1, 86_400e6})), table.String, "00:00:00.000001 24:00:00")
	nanos := required(schema.NewTimeLogicalType(false, schema.TimeUnitNanos), parquet.Types.Int64, -1)
	wantValues(t, plainFile(nanos, 2, plain([]int64{10, -1 << 63})), table.String, "00:00:00.00000001 -2562047:47:16.854775808")
}

// The library holds a precision to its physical type only under the newer annotation.
func TestIntegerWithTooLargeAScaleIsSpelled(t *testing.T) {
	column, err := schema.NewPrimitiveNodeConverted("c", parquet.Repetitions.Required, parquet.Types.Int64, schema.ConvertedTypes.Decimal, -1, 18, 18, -1)
	testenv.Check(t, err)
	h := plainFile(column, 2, plain([]int64{1200, -5}))
	h.legacyScale = 20
	wantValues(t, h, table.String, "0.00000000000000001200 -0.00000000000000000005")
}
