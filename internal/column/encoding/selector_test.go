package encoding

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

type dataColumn struct {
	name string
	rows [][]byte
}

// publicColumns returns every column of the public data sets, as text in file order.
func publicColumns(t *testing.T) (columns []dataColumn) {
	paths, _ := filepath.Glob("../../../../shared/data/*.*")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		name, lines := filepath.Base(path), bytes.Split(bytes.TrimSuffix(data, []byte("\n")), []byte("\n"))
		var records [][]string
		switch filepath.Ext(path) {
		case ".txt":
			columns = append(columns, dataColumn{name, lines})
		case ".csv":
			records, err = csv.NewReader(bytes.NewReader(data)).ReadAll()
		case ".jsonl":
			records = [][]string{{"question", "answer"}}
			for i := 0; i < len(lines) && err == nil; i++ {
				var record struct{ Question, Answer string }
				err = json.Unmarshal(lines[i], &record)
				records = append(records, []string{record.Question, record.Answer})
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		for i := 0; records != nil && i < len(records[0]); i++ {
			column := dataColumn{name: name + " " + records[0][i]}
			for _, record := range records[1:] {
				column.rows = append(column.rows, []byte(record[i]))
			}
			columns = append(columns, column)
		}
	}
	if len(columns) == 0 {
		testenv.Missing(t, "the public data sets in ../shared/data")
	}
	return columns
}

// storedBytes returns the size of a column in the sections of a compact file.
func storedBytes(rows [][]byte, o *Output, encode func(*List)) (sizeBytes int) {
	const sectionRows = 4096
	for start := 0; start < len(rows); start += sectionRows {
		o.More = start+sectionRows < len(rows)
		encode(listOf(rows[start:min(start+sectionRows, len(rows))]))
		sizeBytes += len(o.Structure) + len(o.Heap)
		o.Reset()
	}
	return sizeBytes + o.Tables.SizeBytes()
}

func selectedBytes(rows [][]byte, o *Output) int {
	e := new(Encoder)
	return storedBytes(rows, o, func(section *List) { e.Strings(o, section) })
}

// withCodes is a dictionary of verbatim words whose codes have the named encoding.
func withCodes(o *Output, section *List, name string) {
	words, codes := distinctRows(section)
	o.verbatim(nesting{}, &words)
	o.IntsAs(name, codes)
}

// abadiRules follows the decision tree of Abadi, Madden and Ferreira (2006) as
// chapter 5 of Jiang's thesis reports it. Its LZ is our zstd.
func abadiRules(rows [][]byte, o *Output) func(*List) {
	words, codes := distinctRows(listOf(rows))
	switch {
	case len(rows) > 4*len(slices.Compact(codes)):
		return func(section *List) { withCodes(o, section, "runs") }
	case words.Len() > 50_000:
		return func(section *List) { (&Encoder{Forced: "zstd"}).Strings(o, section) }
	}
	return func(section *List) { withCodes(o, section, "packed") }
}

func TestTheSelectorComesWithin2PercentOfAnExhaustiveSearch(t *testing.T) {
	if testing.Short() {
		t.Skip("searches exhaustively")
	}
	columns := publicColumns(t)
	names := []string{"selector", "always a dictionary", "the rules of Abadi et al."}
	sizes := make([][4]int, len(columns))
	t.Run("columns", func(t *testing.T) {
		for i, c := range columns {
			t.Run(c.name, func(t *testing.T) {
				t.Parallel()
				c.rows = c.rows[:min(len(c.rows), testenv.Scale(0, 600, len(c.rows)))]
				dictionary, abadi := &Output{Compact: true}, &Output{Compact: true}
				sizes[i] = [4]int{
					selectedBytes(c.rows, &Output{Compact: true}),
					storedBytes(c.rows, dictionary, func(section *List) { withCodes(dictionary, section, "packed") }),
					storedBytes(c.rows, abadi, abadiRules(c.rows, abadi)),
					selectedBytes(c.rows, &Output{Compact: true, Exhaustive: true}),
				}
			})
		}
	})
	for way, name := range names {
		near, total, best, misses := 0, 0, 0, ""
		for i, size := range sizes {
			if total, best = total+size[way], best+size[3]; 100*size[way] <= 102*size[3] {
				near++
			} else if way == 0 {
				misses += fmt.Sprintf("; %s takes %d for %d", columns[i].name, size[way], size[3])
			}
		}
		t.Logf("%s: %d of %d columns within 2%%, %d bytes for %d%s", name, near, len(columns), total, best, misses)
		if way == 0 && 100*near < 96*len(columns) {
			t.Error("the selector is near the best on fewer than 96% of the columns")
		}
	}
}
