package exec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/colscan"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
	"github.com/colomdb/colom/internal/sql/syntax"
	"github.com/colomdb/colom/vest"
)

// recordsFile returns a VEST file of a table whose columns get many encodings.
func recordsFile(t *testing.T, compact bool) (*record.Schema, []byte) {
	text := record.Kind{Type: record.String}
	schema, err := record.NewSchema([]record.Column{
		{Name: "id", Kind: intKind}, {Name: "small", Kind: intKind}, {Name: "runs", Kind: intKind},
		{Name: "f", Kind: floatKind}, {Name: "word", Kind: text}, {Name: "code", Kind: text},
	}, []int{0})
	testenv.Check(t, err)
	codec, err := record.NewCodec(schema.Encode())
	testenv.Check(t, err)
	var file bytes.Buffer
	w := vest.NewWriter(&file, runopt.VESTWriter{Codec: codec, Compact: compact})
	defer w.Close()
	for i := range uint64(200) {
		row := []record.Value{
			{Kind: intKind, Word: i}, {Kind: intKind, Word: i * i % 5}, {Kind: intKind, Word: i / 50 * 100_003},
			{Kind: floatKind, Word: floatWord(float64(i%9) / 4)}, {Kind: text, Text: fmt.Sprint("a word ", i%3*77)},
			{Kind: text, Text: fmt.Sprintf("c-%d-x", i*7)},
		}
		if i%11 == 0 {
			row[1+i%5] = record.Value{}
		}
		put := entry.Entry{Kind: entry.Put, Key: schema.AppendKeyPart(nil, 0, &row[0]), Value: schema.AppendRow(nil, row)}
		testenv.Check(t, w.Add([]entry.Entry{put}))
	}
	_, err = w.Finish(nil)
	testenv.Check(t, err)
	return schema, file.Bytes()
}

// viewOf returns a view of one file, which stays open until closeFile is called.
func viewOf(t *testing.T, data []byte) (view *colscan.View, closeFile func()) {
	only := openRun(t, data)
	return viewOfRuns(only), func() { testenv.Check(t, only.Files[0].Reader.Close()) }
}

func TestABugInAQueryIsAnInternalErrorWithItsStack(t *testing.T) {
	for _, compact := range []bool{false, true} {
		_, data := recordsFile(t, compact)
		view, closeFile := viewOf(t, data)
		testenv.Check(t, view.Runs[0].Files[0].Reader.(run.Columnar).Examine())
		err := view.NewScanner().Scan(entry.Span{}, func(parts []*colscan.Part) error {
			parts[len(parts)].Touch()
			return nil
		})
		closeFile()
		if errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, fault.ErrInternal) || !strings.Contains(err.Error(), t.Name()) {
			t.Error(err)
		}
	}
}

// malformed returns a VEST file with a few bytes of its section changed, and checksums that fit.
func malformed(rng *rand.Rand, sound []byte) []byte {
	const trailerBytes, pageBytes = 32, 4096
	data := bytes.Clone(sound)
	trailer := data[len(data)-trailerBytes:]
	footerOffset, checkedBytes := int(binary.LittleEndian.Uint64(trailer)), int(binary.LittleEndian.Uint64(trailer[8:]))
	for range 1 + rng.IntN(2) {
		at := rng.IntN(footerOffset)
		data[at] = []byte{0, 0xff, byte(rng.IntN(80)), data[at] ^ 1<<rng.IntN(8)}[rng.IntN(4)]
	}
	for at := 0; at < checkedBytes; at += pageBytes {
		binary.LittleEndian.PutUint32(data[checkedBytes+at/pageBytes*4:], wire.Checksum(data[at:min(at+pageBytes, checkedBytes)]))
	}
	return data
}

func TestAQueryOfMalformedColumnsNeverReportsABug(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for _, compact := range []bool{false, true} {
		schema, sound := recordsFile(t, compact)
		var plans []*Plan
		for _, statement := range []string{
			"SELECT * FROM t",
			"SELECT small, word, count(*), sum(runs), min(code) FROM t GROUP BY small, word",
			"SELECT f, avg(small) FROM t WHERE runs > 5 AND id > 20 GROUP BY f",
			"SELECT id FROM t WHERE word = 'a word 77' OR code LIKE 'c-1%' OR f < 1 AND small IS NULL ORDER BY code LIMIT 5",
		} {
			parsed, err := syntax.Parse(statement)
			testenv.Check(t, err)
			plan, err := NewPlan(parsed, "t", schema, nil)
			testenv.Check(t, err)
			plans = append(plans, plan)
		}
		damaged := 0
		for range testenv.Scale(100, 600, 60_000) {
			view, closeFile := viewOf(t, malformed(rng, sound))
			_, _, err := view.Runs[0].Files[0].Reader.Get(nil, view.Runs[0].Files[0].Info.Bounds.Start, 0, entry.MaxSeq)
			for _, plan := range plans {
				result := plan.Run(t.Context(), view)
				for result.Next() {
					result.Value(0)
				}
				err = errors.Join(err, result.Err())
			}
			closeFile()
			if errors.Is(err, fault.ErrInternal) {
				t.Fatal(err)
			} else if errors.Is(err, fault.ErrCorrupt) {
				damaged++
			}
		}
		if damaged == 0 {
			t.Error("no change was noticed")
		}
	}
}
