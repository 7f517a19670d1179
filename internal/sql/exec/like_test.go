package exec

import (
	"regexp"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// likeRegexp translates a pattern that does not end with its escape, which is '!'.
func likeRegexp(pattern string) *regexp.Regexp {
	parts := regexp.MustCompile(`(?s)!.|.`).FindAllString(pattern, -1)
	for i, part := range parts {
		switch part {
		case "%":
			parts[i] = ".*"
		case "_":
			parts[i] = "."
		default:
			parts[i] = regexp.QuoteMeta(strings.TrimPrefix(part, "!"))
		}
	}
	return regexp.MustCompile("(?s)^" + strings.Join(parts, "") + "$")
}

// allStrings returns those of up to so many parts.
func allStrings(parts []string, most int) []string {
	found := []string{""}
	if most == 0 {
		return found
	}
	for _, rest := range allStrings(parts, most-1) {
		for _, first := range parts {
			found = append(found, first+rest)
		}
	}
	return found
}

func TestEveryShortPatternMatchesAsItsRegularExpressionDoes(t *testing.T) {
	texts := allStrings([]string{"a", "€", "%"}, testenv.Scale(3, 4, 6))
	for _, source := range allStrings([]string{"a", "€", "%", "_", "!%"}, testenv.Scale(3, 4, 6)) {
		p, err := parsePattern(source, "!")
		testenv.Check(t, err)
		want := likeRegexp(source)
		for _, s := range texts {
			if got := p.matches(s); got != want.MatchString(s) {
				t.Fatalf("%q LIKE %q is %v", s, source, got)
			}
		}
	}
}

func TestAPatternOfManyPercentSignsDoesNotTryEverySplit(t *testing.T) {
	p, err := parsePattern(strings.Repeat("%a_", 40)+"b", "")
	testenv.Check(t, err)
	long := strings.Repeat("a", 500)
	if p.matches(long) || !p.matches(long+"b") {
		t.Error("only the text that ends with b should match")
	}
}

func (tb *table) matching(column int, pattern string) predicate {
	want := likeRegexp(pattern)
	return predicate{tb.schema.Columns[column].Name + " LIKE ? ESCAPE '!'", row{text(pattern)}, func(r row) truth {
		if r[column] == null {
			return unknown
		}
		return truthOf(want.MatchString(r[column].Text))
	}}
}

func TestLikeAndItsNegationFilterRows(t *testing.T) {
	tb := sample(t)
	for column, patterns := range map[int][]string{
		colColor: {"", "%", "_", "a", "A%", "a%", "a_%", "%b", "\U0010ffff%"},
		colNote:  {"n-1%", "n-1%-a", "%77%", "n-__-_", "n!-4%", "n!_%"},
	} {
		for _, pattern := range patterns {
			tb.checkWhere(t, tb.matching(column, pattern))
			tb.checkWhere(t, not(tb.matching(column, pattern)))
		}
	}
	tb.checkWhere(t, not(not(tb.matching(colNote, "n-2%b"))))
	tb.checkWhere(t, and(tb.matching(colNote, "n-2%"), or(tb.matching(colNote, "%a"), tb.matching(colNote, "%1-_"))))
}

func TestEachRowMayBringItsOwnPattern(t *testing.T) {
	texts := each([]string{"", "a", "ab", "a%", "a!", "é\n"}, text)
	patterns := each([]string{"", "%", "a%", "a!%", "a!!", "__"}, text)
	tb := pairsTable(t, textKind, textKind, allPairs(texts, patterns))
	want := each(tb.rows, func(r row) row {
		if r[1] == null || r[2] == null {
			return row{null, null}
		}
		matches := likeRegexp(r[2].Text).MatchString(r[1].Text)
		return row{boolean(matches), boolean(!matches)}
	})
	tb.check(t, want, "SELECT a LIKE b ESCAPE '!', a NOT LIKE b ESCAPE '!' FROM t")
	tb.checkFails(t, "SELECT a LIKE b ESCAPE '%' FROM t", "ends with its escape character")
}

func TestAMalformedLikeIsRefused(t *testing.T) {
	checkRefused(t, map[string]string{
		"SELECT note LIKE 'a!' ESCAPE '!' FROM t": "ends with its escape character",
		"SELECT note LIKE 'a' ESCAPE '!!' FROM t": "ESCAPE takes one character",
		"SELECT small LIKE '1%' FROM t":           "LIKE takes strings",
	})
}
