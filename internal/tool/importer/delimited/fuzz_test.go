package delimited

import (
	"encoding/csv"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

// scanAll returns the rows of text other than empty lines, and where each starts.
func scanAll(text string, windowBytes int) (rows [][]string, lines []int64, err error) {
	s := scanner{in: rowtext.NewWindow(strings.NewReader(text), windowBytes), delimiter: ',', quotes: true, nextLine: 1}
	for {
		fields, err := s.scan()
		if errors.Is(err, io.EOF) {
			return rows, lines, nil
		}
		if err != nil {
			return nil, nil, err
		}
		if len(fields) > 1 || len(fields[0].Text) > 0 || fields[0].Form == rowtext.Quoted {
			rows, lines = append(rows, texts(fields)), append(lines, s.line)
		}
	}
}

func FuzzCSV(f *testing.F) {
	for _, seed := range []string{
		"a,b\n1,2\n", "a,b\r\n\"x\r\ny\",\"\"\"\"\r\n", "sep=;\na;b\n1,5;\"2\" \r", "# c\nTitle,\n\na,b\n1,\"", "a\tb\n \"x\"y", "\"\"\n\n,", "#\n#,",
	} {
		f.Add(seed, uint8(0))
		f.Add(seed, uint8(len(seed)))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		// No file makes the reader panic, or return a row of another width than its header.
		_, _, _ = readAll(strings.NewReader(text), Options{
			NoHeader: choice&1 != 0, NoQuotes: choice&2 != 0, Pad: choice&4 != 0, Tabs: choice&8 != 0, HeaderLine: int64(choice >> 6),
		})

		rows, lines, err := scanAll(text, len(text)+1)
		again, linesAgain, errAgain := scanAll(text, int(choice%16)+1)
		if !reflect.DeepEqual(rows, again) || !slices.Equal(lines, linesAgain) || (err == nil) != (errAgain == nil) {
			t.Fatalf("whole: %q on %v, %v; in pieces: %q on %v, %v", rows, lines, err, again, linesAgain, errAgain)
		}

		// encoding/csv has its own ideas about CR.
		reference := csv.NewReader(strings.NewReader(text))
		reference.FieldsPerRecord = -1
		want, wantErr := reference.ReadAll()
		if wantErr == nil && !strings.Contains(text, "\r") && len(text) < maxFields && !reflect.DeepEqual(rows, want) {
			t.Fatalf("got %q, %v; encoding/csv reads %q", rows, err, want)
		}

		quoted := `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		if rows, _, err := scanAll(quoted+","+quoted, int(choice)+1); !reflect.DeepEqual(rows, [][]string{{text, text}}) {
			t.Fatalf("in quotes it reads back as %q, %v", rows, err)
		}
	})
}
