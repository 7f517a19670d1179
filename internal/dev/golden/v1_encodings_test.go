package golden

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/inspect"
)

var words = strings.Fields("harbour lantern meadow copper violet thunder orchard pebble saddle willow falcon marble")

func sentence(i, length int) (text string) {
	for n := range length {
		text += words[scramble(31*i+n)%uint64(len(words))] + " "
	}
	return text
}

// A sample is a keyspace whose values were written under one encoding.
type sample struct {
	keyspace, encoding string
	rows               int
	value              func(i int) string
}

var v1Samples = []sample{
	{"fixed", "plain", 100, func(i int) string { return fmt.Sprintf("%020d", scramble(i)) }},
	{"plain", "plain", 100, func(i int) string { return sentence(i, i%3) }},
	{"dictionary", "dictionary", 200, func(i int) string { return sentence(i, 1) }},
	{"shared", "dictionary", 4500, func(i int) string { return sentence(int(scramble(i)%150), 6) }},
	{"decimal", "decimal", 200, func(i int) string { return fmt.Sprintf([]string{"%d", "-%d.50", "%06d"}[i%3], scramble(i)%9000) }},
	{"hex", "hex", 100, func(i int) string { return fmt.Sprintf("%016X%04X", scramble(i), i) }},
	{"pattern", "pattern", 300, func(i int) string {
		if i%100 == 99 {
			return "an outlier"
		}
		return fmt.Sprintf(`{"id":%d,"hash":"%08x","name":"%s"}`, 7*i, scramble(i)>>32, sentence(i, 1))
	}},
	{"symbols", "symbols", 200, func(i int) string { return sentence(i, 5) + string(rune(0x100+i)) }},
	{"lz", "lz", 60, func(i int) string { return sentence(i, 40) }},
	{"front", "front", 200, func(i int) string { return "https://example.org/" + sentence(i/20, 2) + sentence(i, 1) }},
	{"anchored", "anchored", 200, func(i int) string { return "https://example.org/" + sentence(i/20, 2) + sentence(i, 1) }},
	{"zstd", "zstd", 200, func(i int) string { return sentence(i, 8) }},
	{"words", "words", 200, func(i int) string { return fmt.Sprintf("%011d", 1000*i+i%7) }},
	{"own key", "", 200, func(i int) string { return "the value of " + sampleKey(i) + " is " + sentence(i, 1) }},
}

func sampleKey(i int) string { return fmt.Sprintf("all/records/%08d", 3*i) }

func (s *script) writeSamples(dir string, format costmodel.Format) {
	for _, sample := range v1Samples {
		plan := oneLevel(format)
		plan.Encodings.Value = sample.encoding
		s.session(dir, db.Options{Plan: plan}, func() {
			for i := range sample.rows {
				s.put(sample.keyspace, sampleKey(i), sample.value(i), 0)
			}
			s.inStore((*db.DB).Flush)
		})
	}
	s.session(dir, db.Options{Plan: oneLevel(format)}, func() {
		for i := range 300 { // keys with tails, of many lengths, some of which tie on their heads
			s.put("text keys", sentence(i, 1+i%6), "", 0)
			s.put("integer keys", string(binary.BigEndian.AppendUint64(nil, scramble(i)>>30)), "", 0)
			s.put("scattered keys", fmt.Sprintf("%016x-%d", scramble(i), i), "", 0)
		}
		s.inStore(writeV1Table)
	})
}

func TestVersion1EncodingsAndTablesOpenWhole(t *testing.T) {
	var found []string
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.CompactVEST} {
		dir := Copy(t, "v1/encodings-"+format.String(), func(dir string) { newScript(t).writeSamples(dir, format) })
		report, err := inspect.Dir(dir)
		testenv.Check(t, err)
		for _, column := range report.Levels[0].Formats[0].Columns {
			if !slices.Contains([]string{"sequence", "kind", "expiry", "older"}, column.Name) { // no read shows all of these
				found = append(found, regexp.MustCompile("[a-z]+").FindAllString(column.Encoding, -1)...)
			}
		}
		model := newScript(t)
		model.writeSamples("", format)
		throughItsLife(t, dir, func(store *db.DB, age time.Duration) {
			model.compare(store, age, v1TableName)
			compareV1Table(t, store)
		})
	}
	// A new encoding fails here until a golden store holds it.
	for _, name := range slices.Concat(encoding.IntNames(), encoding.StringNames(), []string{"fixed", "outliers"}) {
		if !slices.Contains(found, name) {
			t.Errorf("no golden store has the encoding %s", name)
		}
	}
}
