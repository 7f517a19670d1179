package delimited

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

// readAll gives the header and the rows with ¦ between fields and ¶ between rows.
func readAll(in io.Reader, opts Options) (rows, notes string, err error) {
	r, err := NewReader(in, opts)
	if err != nil {
		return "", "", err
	}
	lines := []string{strings.Join(r.Names(), "¦")}
	for {
		fields, err := r.Next()
		if errors.Is(err, io.EOF) {
			return strings.Join(lines, "¶"), strings.Join(r.Notes(), "\n"), nil
		}
		if err != nil {
			return "", "", err
		}
		if len(fields) != len(r.Names()) {
			panic("a row is not as wide as its header")
		}
		lines = append(lines, strings.Join(texts(fields), "¦"))
	}
}

func texts(fields []rowtext.Field) []string {
	var all []string
	for _, field := range fields {
		all = append(all, string(field.Text))
	}
	return all
}

func TestTheTableIsFoundInTheFile(t *testing.T) {
	const plain = "a¦b¶1¦x¶2¦y"
	for _, c := range []struct {
		file, want, note string
		opts             Options
	}{
		{file: "a,b\r1,x\r\n2,y", want: plain},
		{file: "\n\na;b\n1;x\n   \n;\n2;y;;\n\n", want: plain},
		{file: "a\tb\n1\tx\n2\ty\n", want: plain},
		{file: "a|b\n1|x|\n2|y|\n", want: plain},
		{file: "sep=:\r\na:b\r\n1:x\r\n2:y\r\n", want: plain},
		{file: "\"a\";\"b\"\n\"1\" ; \"x\"\n\"\";\"\"\n\"2\";\"y\"\n", want: plain},
		{file: "# one, \"two\"\n# three\na,b\n1,x\n2,y\n", want: plain},
		{file: "a,b\n1,x\n# later\n2,y\n", want: plain, note: "from line 3"},
		{file: "Report,\n,\na,b\n1,x\n2,y\n", want: plain, note: `line 3 was taken for the header, and what is above it ("Report")`},
		{file: "Report\nby me\na;b\n1;x\n2;y\n", want: plain, note: "line 3"},
		{file: "Sales, north, 2024\n\na,b\n1,x\n2,y\n", want: plain, note: "--header"},
		{file: "\"junk\nmore,junk\na,b\nkg,-\n1,x\n2,y\n", want: plain, opts: Options{HeaderLine: 3, SkipLines: []int64{4}}},
		{file: "#,b\n1,x\n#2,y\n", want: "#¦b¶1¦x¶#2¦y"},
		{file: "# a,b\n1,x\n", want: "# a¦b¶1¦x"},
		{file: ",b\nx,y\n", want: "¦b¶x¦y"},
		{file: "a;b\n1,5;2,5\n3,5;4,5\n", want: "a¦b¶1,5¦2,5¶3,5¦4,5"},
		{file: "a,b\n1,x;y;z\n2,x;y;z\n", want: "a¦b¶1¦x;y;z¶2¦x;y;z"},
		{file: "a\nx;y\nz\n\"\"\n# w\n", want: "a¶x;y¶z¶¶# w"},
		{file: "a\nx, y\nz, w\n", want: "a¶x, y¶z, w", opts: Options{Tabs: true}},
		{file: "a;b, c\n1;2,5\n", want: "a¦b, c¶1¦2,5", note: "--delimiter"},
		{file: "a,b\n5\" nail,\"x\r\n\"\"y\"\"\r\"\n", want: "a¦b¶5\" nail¦x\r\n\"y\"\r"},
		{file: "a\tb\n\"x\ty\n", want: "a¦b¶\"x¦y", opts: Options{NoQuotes: true}},
		{file: "a,b,\n1,x\n", want: "a¦b¦¶1¦x¦"},
		{file: "a,b\n1\n", want: "a¦b¶1¦", opts: Options{Pad: true}},
		{file: "1,x\n2,y\n", want: "¦¶1¦x¶2¦y", opts: Options{NoHeader: true}},
		{file: "1,x\n2,y\n", want: "1¦x¶2¦y", note: "--no-header"},
		{file: "land,2023,2024\nx,1,2\n", want: "land¦2023¦2024¶x¦1¦2"},
		{file: "a,b\nx,1\nTotal,1\n", want: "a¦b¶x¦1¶Total¦1", note: "--skip 3"},
	} {
		got, notes, err := readAll(strings.NewReader(c.file), c.opts)
		if got != c.want || err != nil || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%q: got %q, notes %q, %v", c.file, got, notes, err)
		}
	}
}

func TestMalformedFilesAreRefusedWithTheirLine(t *testing.T) {
	for file, want := range map[string]string{
		" \n,\n":                      "empty",
		"a,b\n1,2,3\n":                `line 2 has 3 fields, but line 1 has 2, so "3"`,
		"a,b\nx,y,z\nu,v,w\n":         "line 2 has 3 fields",
		"a,b,c\n1,\"2\r\n\n\",3\n4,5": `line 5 ends after 2 of 3 fields, with "5"; --pad`,
		"a;b\n1;2\n3;\"x\n4;5\n":      "line 3, field 2: the quote that opens",
		"a,b\n\"x\ny\",\"z\" w\n":     "line 3, field 2: text follows",
		"1,2\n3,4\n":                  "--no-header",
		strings.Repeat("a,", 40_000):  "too many fields",
	} {
		if _, _, err := readAll(strings.NewReader(file), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", file, err, want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestARowThatNeverEndsIsRefused(t *testing.T) {
	testenv.SkipUnderRace(t)
	start := strings.Repeat("a,b\n", sampleRows) + `1,"`
	if _, _, err := readAll(io.MultiReader(strings.NewReader(start), endless{}), Options{}); !errors.Is(err, rowtext.ErrTooLong) {
		t.Errorf("got %v", err)
	}
}
