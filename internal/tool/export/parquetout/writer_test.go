package parquetout

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

// Readers skip a row group by its bounds, so wrong ones hide rows from a query.
func TestBoundsOfTextHoldEveryValue(t *testing.T) {
	const rows = 30_000 // several pages
	for name, odd := range map[string]map[int]string{
		"empty on the first page": {0: "", 1: "z"},
		"empty on the last page":  {rows - 2: "z", rows - 1: ""},
		"too long for a bound":    {0: strings.Repeat("a", 5000), rows - 1: strings.Repeat("z", 5000)},
		"long at one end":         {0: strings.Repeat("z", 5000)},
	} {
		var out bytes.Buffer
		w, err := NewWriter(&out, []table.Column{{Name: "s", Type: table.String}, {Name: "b", Type: table.Bytes}})
		testenv.Check(t, err)
		var least, most string
		for i := range rows {
			text, given := odd[i]
			if !given {
				text = fmt.Sprintf("m%0100d", i)
			}
			if i == 0 {
				least, most = text, text
			}
			least, most = min(least, text), max(most, text)
			testenv.Check(t, w.Add([]table.Value{table.StringValue(text), table.BytesValue([]byte(text))}))
		}
		testenv.Check(t, w.Close())
		r, err := file.NewParquetReader(bytes.NewReader(out.Bytes()))
		testenv.Check(t, err)
		for i := range 2 {
			chunk, err := r.MetaData().RowGroup(0).ColumnChunk(i)
			testenv.Check(t, err)
			stats, err := chunk.Statistics()
			testenv.Check(t, err)
			if s, ok := stats.(*metadata.ByteArrayStatistics); ok && s.HasMinMax() && (string(s.Min()) > least || string(s.Max()) < most) {
				t.Errorf("%s: column %d claims %.8q to %.8q, and holds %.8q to %.8q", name, i, s.Min(), s.Max(), least, most)
			}
		}
	}
}
