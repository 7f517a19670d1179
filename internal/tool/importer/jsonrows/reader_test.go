package jsonrows

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

func readerOf(text string, windowBytes int) *Reader {
	return &Reader{in: rowtext.NewWindow(strings.NewReader(text), windowBytes), nextLine: 1, columns: newColumns(4)}
}

// readAll gives each row as its line and its fields that have values.
func readAll(text string, windowBytes int) (string, error) {
	r, got := readerOf(text, windowBytes), ""
	for {
		fields, err := r.Next()
		if errors.Is(err, io.EOF) {
			return got + strings.Join(r.Notes(), ""), nil
		}
		if err != nil {
			return "", err
		}
		got += fmt.Sprint(r.Line())
		for i, field := range fields {
			if field.Form != rowtext.Absent {
				got += fmt.Sprintf(" %s=%s", r.Names()[i], field.Text)
			}
		}
		got += "; "
	}
}

func TestRowsAreReadWhereverTheWindowEnds(t *testing.T) {
	for text, want := range map[string]string{
		"{\"a\":1.50,\"b\":\"x\"}\r\n\r\n{\"b\":null,\"c\":true,\"a\":-1e3}":         "1 a=1.50 b=x; 3 a=-1e3 c=true; ",
		"// note\r[\r {\r  \"a\": NaN,\r },\r {\"a\": [1, {\"b\": \"] \\\"\"}]},\r]": `3 a=NaN; 6 a=[1,{"b":"] \""}]; `,
		`{"a":"\ud83d\ude00\u00e9\/"}{}`:                                             "1 a=😀é/; 1; ",
		`{"a":1,"A":2}{"A":3}`:                                                       "1 a=1 A=2; 1 A=3; ",
		`{"a":1}{"A":2}`:                                                             `1 a=1; 1 a=2; keys that differ only in letter case, such as "a" and "A", were read as one column`,
		`{"a":"\ud83d!"}`:                                                            "1 a=\ufffd!; line 1 has a \\u escape that is half of a character; each such half became U+FFFD",
		" [ ] ":                                                                      "",
	} {
		for size := 1; size <= len(text); size++ {
			if got, err := readAll(text, size); got != want || err != nil {
				t.Fatalf("%q in windows of %d: got %q, %v", text, size, got, err)
			}
		}
	}
}

func TestMalformedJSONIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"{}\n{\"a\":1":                    `line 2: key "a": the file ends in the middle`,
		"[{}\n":                           "before the ]",
		"[{} {}]":                         "a comma or ]",
		"{}\n[1]":                         "line 2: found \"1]\" where a row belongs",
		"{\"a\":1\n{\"a\":2}":             "in the row that starts on line 1",
		"{'a':1}":                         "a key in double quotes",
		`{"a":01}`:                        `key "a": "01" is not a JSON value`,
		`{"a":"\x"}`:                      "escape",
		"{\"a\":\"x\n\"}":                 "the line ends inside the string",
		`{"a":[1}}`:                       `key "a": invalid character`,
		`{"a":1,"a":2}`:                   `"a" is there twice`,
		`{"a":1,"b":1,"c":1,"d":1,"e":1}`: "at most 4 columns",
	} {
		if _, err := readAll(text, 3); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

// Damaged rows that are still JSON must read as encoding/json reads them.
func TestStringsAgreeWithEncodingJSON(t *testing.T) {
	random := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	pieces := []string{`\`, `\\`, `\"`, `"`, `\u`, `\ud83d`, `\ude00`, `\u0000`, "00e9", "n", "b", "é", "}", ","}
	for range 5000 {
		text := `{"a":"`
		for range random.IntN(6) {
			text += pieces[random.IntN(len(pieces))]
		}
		text += `"}`
		var want struct{ A string }
		wantErr := json.Unmarshal([]byte(text), &want)
		if fields, err := readerOf(text, 4).Next(); wantErr == nil && (err != nil || string(fields[0].Text) != want.A) {
			t.Fatalf("%s: got %q, %v, want %q", text, fields, err, want.A)
		}
	}
}
