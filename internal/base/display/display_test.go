package display

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestQuoteLeavesPlainTextAlone(t *testing.T) {
	for text, want := range map[string]string{
		"":               "",
		`{"a":"C:\\d"}`:  `{"a":"C:\\d"}`,
		"Zürich 東京":      "Zürich 東京",
		`"a"`:            `"\"a\""`,
		"a\tb\n":         `"a\tb\n"`,
		"\x1b[2J\x7f":    `"\x1b[2J\x7f"`,
		"\xff\u009b":     `"\xff\u009b"`,
		"\u202eab\u2028": `"\u202eab\u2028"`,
	} {
		if got := Quote(text); got != want {
			t.Errorf("Quote(%q) = %s, want %s", text, got, want)
		}
	}
}

func TestQuotedBytesAreHarmlessAndCanBeReadBack(t *testing.T) {
	const seed, alphabet = 1, "a\"\\ \t\n\r\x00\x1b\x7f\xc2\x9b\xe2\x80\xae\xa8\xff"
	t.Logf("seed %d", seed)
	rng := rand.New(rand.NewPCG(seed, 0))
	for range 20_000 {
		b := make([]byte, rng.IntN(6))
		for i := range b {
			b[i] = alphabet[rng.IntN(len(alphabet))]
		}
		shown := Quote(string(b))
		if !utf8.ValidString(shown) || strings.ContainsFunc(shown, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Fatalf("%q is shown as %q", b, shown)
		}
		back := shown
		if strings.HasPrefix(shown, `"`) {
			back, _ = strconv.Unquote(shown)
		}
		if back != string(b) {
			t.Fatalf("%q is shown as %q, which reads as %q", b, shown, back)
		}
	}
}

func TestMessageEscapesInPlace(t *testing.T) {
	if got, want := Message("open \"é\x1b[0m\xff\r\":\n\tgone"), "open \"é\\x1b[0m\\xff\\r\":\n  \tgone"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNumbersAreReadable(t *testing.T) {
	for n, want := range map[int64]string{0: "0", 999: "999", 1000: "1,000", -123: "-123", -1234567: "-1,234,567"} {
		if got := Count(n); got != want {
			t.Errorf("Count(%d) = %s, want %s", n, got, want)
		}
	}
	for n, want := range map[int64]string{1023: "1023 B", 1536: "1.5 KiB", 1<<20 - 1: "1.0 MiB", math.MaxInt64: "8.0 EiB"} {
		if got := Size(n); got != want {
			t.Errorf("Size(%d) = %s, want %s", n, got, want)
		}
	}
}

func TestTableAlignsAndQuotesItsCells(t *testing.T) {
	table := NewTable("name", ">µs", "note")
	table.Add("a\nb", "1", "x")
	table.Add("c", "1234")
	const want = `name      µs  note
"a\nb"     1  x
c       1234
`
	if got := table.String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
