package syntax

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

var spellings = map[Op]string{
	Add: "+", Subtract: "-", Multiply: "*", Divide: "/", Remainder: "%",
	Equal: "=", NotEqual: "<>", Less: "<", LessOrEqual: "<=", Greater: ">", GreaterOrEqual: ">=", And: "AND", Or: "OR",
	Count: "count", Sum: "sum", Min: "min", Max: "max", Avg: "avg", Null: "NULL", True: "TRUE", False: "FALSE", Param: "?",
	String: "", Date: "DATE ", Timestamp: "TIMESTAMP ",
}

func enclose(text, quote string) string {
	return quote + strings.ReplaceAll(text, quote, quote+quote) + quote
}

func showName(n Name) string {
	if n.Quoted {
		return enclose(n.Text, `"`)
	}
	return n.Text
}

// show writes an expression as SQL, with parentheses around every operator.
func show(e *Expr) string {
	args := make([]string, len(e.Args))
	for i, arg := range e.Args {
		args[i] = show(arg)
	}
	switch e.Op {
	case Column:
		if e.Qualifier.Text != "" {
			return showName(e.Qualifier) + "." + showName(e.Name)
		}
		return showName(e.Name)
	case Number:
		return e.Text
	case String, Date, Timestamp:
		return spellings[e.Op] + enclose(e.Text, "'")
	case Null, True, False, Param:
		return spellings[e.Op]
	case Negate:
		return "(-" + args[0] + ")"
	case Not:
		return "(NOT " + args[0] + ")"
	case IsNull:
		return "(" + args[0] + " IS NULL)"
	case Between:
		return "(" + args[0] + " BETWEEN " + args[1] + " AND " + args[2] + ")"
	case In:
		return "(" + args[0] + " IN (" + strings.Join(args[1:], ", ") + "))"
	case Like:
		return "(" + args[0] + " LIKE " + strings.Join(args[1:], " ESCAPE ") + ")"
	case Count, Sum, Min, Max, Avg:
		return spellings[e.Op] + "(" + append(args, "*")[0] + ")"
	}
	return "(" + strings.Join(args, " "+spellings[e.Op]+" ") + ")"
}

func showSelect(s *Select) string {
	var text strings.Builder
	when := func(present bool, part string) {
		if present {
			text.WriteString(part)
		}
	}
	clause := func(keyword string, i int, e *Expr) {
		when(i == 0 && e != nil, keyword)
		when(i > 0, ", ")
		if e != nil {
			text.WriteString(show(e))
		}
	}
	when(s.Explain, "EXPLAIN ")
	text.WriteString("SELECT ")
	for i, item := range s.Items {
		clause("", i, item.Expr)
		when(item.Expr == nil, "*")
		when(item.Alias.Text != "", " AS "+showName(item.Alias))
	}
	text.WriteString(" FROM " + showName(s.Table))
	when(s.Alias.Text != "", " AS "+showName(s.Alias))
	clause(" WHERE ", 0, s.Where)
	for i, e := range s.GroupBy {
		clause(" GROUP BY ", i, e)
	}
	clause(" HAVING ", 0, s.Having)
	for i, o := range s.OrderBy {
		clause(" ORDER BY ", i, o.Expr)
		when(o.Descending, " DESC")
		when(o.NullsFirst, " NULLS FIRST")
	}
	clause(" LIMIT ", 0, s.Limit)
	return text.String()
}

func mustParse(t *testing.T, statement string) *Select {
	t.Helper()
	s, err := Parse(statement)
	if err != nil {
		t.Fatalf("%.200s: %v", statement, err)
	}
	return s
}

var expressions = [][2]string{
	{"a + b * c - d", "((a + (b * c)) - d)"},
	{"a * b / c % d + e * f * g", "((((a * b) / c) % d) + ((e * f) * g))"},
	{"(a + b) * c", "((a + b) * c)"},
	{"a - (b - c)", "(a - (b - c))"},
	{"-a * - -b + +c", "(((-a) * (-(-b))) + c)"},
	{"a<-1", "(a < (-1))"},
	{"a or b and c and d or not e", "(a OR (b AND c AND d) OR (NOT e))"},
	{"a and (b and c)", "(a AND (b AND c))"},
	{"not not a = b", "(NOT (NOT (a = b)))"},
	{"a != b and a <> b and a<=b and a>=b and a>b", "((a <> b) AND (a <> b) AND (a <= b) AND (a >= b) AND (a > b))"},
	{"a between b + 1 and c and d", "((a BETWEEN (b + 1) AND c) AND d)"},
	{"a not between 1 and 2", "(NOT (a BETWEEN 1 AND 2))"},
	{"a not in (1, b or c, null)", "(NOT (a IN (1, (b OR c), NULL)))"},
	{"a in (-1, - 2 + 3, 'x', ?, -b, -?)", "(a IN ((-1), ((-2) + 3), 'x', ?, (-b), (-?)))"},
	{"a = b in (1)", "(a = (b IN (1)))"},
	{"a like 'x' = true", "((a LIKE 'x') = TRUE)"},
	{"a not like '!%' escape '!'", "(NOT (a LIKE '!%' ESCAPE '!'))"},
	{"not a < b is not null", "(NOT (NOT ((a < b) IS NULL)))"},
	{"1 + 1.50 + .5 + 5. + 1e3 + 1.5E-3", "(((((1 + 1.50) + .5) + 5.) + 1e3) + 1.5E-3)"},
	{"'it''s' = '' or '--' = 'from'", "(('it''s' = '') OR ('--' = 'from'))"},
	{`'a\' = 'b'`, `('a\' = 'b')`},
	{"date >= Date '2024-03-01'", "(date >= DATE '2024-03-01')"},
	{"timestamp < timestamp/**/'2024-03-01 10:00'", "(timestamp < TIMESTAMP '2024-03-01 10:00')"},
	{"Count (*) + COUNT(count) + sum(a*b)", "((count(*) + count(count)) + sum((a * b)))"},
	{"min(min) + max(max) + avg(false)", "((min(min) + max(max)) + avg(FALSE))"},
	{"\"a \"\"b\" + `c``d` + \"select\"", "((\"a \"\"b\" + \"c`d\") + \"select\")"},
	{`t.a + "t"."b c" + t.order + t . count`, `(((t.a + "t"."b c") + t.order) + t.count)`},
	{"größe + 価格 + _x1 + मूल्य + ın + falſe", "(((((größe + 価格) + _x1) + मूल्य) + ın) + falſe)"},
	{"a /* x /* y */ z */ + -- w\n b", "(a + b)"},
}

func TestOperatorsBindAsInSQL(t *testing.T) {
	for _, c := range expressions {
		if got := show(mustParse(t, "SELECT * FROM t WHERE "+c[0]).Where); got != c[1] {
			t.Errorf("%s is read as %s, not %s", c[0], got, c[1])
		}
	}
}

var statements = [][2]string{
	{"select * from t", "SELECT * FROM t"},
	{"\ufeffExplain Select a b, c As \"d e\", * From `my table` u; -- done", `EXPLAIN SELECT a AS b, c AS "d e", * FROM "my table" AS u`},
	{"select U.*, t.* from t as u", "SELECT *, * FROM t AS u"},
	{
		"select a from t where b group by 1, c having d order by e asc nulls last, f desc, g nulls first limit 5",
		"SELECT a FROM t WHERE b GROUP BY 1, c HAVING d ORDER BY e, f DESC, g NULLS FIRST LIMIT 5",
	},
	{"select count(*) from t having true limit ?;", "SELECT count(*) FROM t HAVING TRUE LIMIT ?"},
}

func TestClausesAreRead(t *testing.T) {
	for _, c := range statements {
		if got := showSelect(mustParse(t, c[0])); got != c[1] {
			t.Errorf("%s is read as %s, not %s", c[0], got, c[1])
		}
	}
}

func TestOrdinaryWordsAreNames(t *testing.T) {
	const words = "date timestamp count sum year key value first last nulls desc asc by escape explain " +
		"offset interval cast left end table user values update window filter time"
	for word := range strings.FieldsSeq(words) {
		statement := strings.ReplaceAll("SELECT @, max(@) AS @ FROM @ WHERE (@ LIKE 'x') GROUP BY @ ORDER BY @ DESC NULLS FIRST", "@", word)
		if got := showSelect(mustParse(t, statement)); got != statement {
			t.Errorf("%s is read as %s", statement, got)
		}
	}
}

func TestParametersAreNumberedInTheOrderOfTheText(t *testing.T) {
	s := mustParse(t, "SELECT ? + ? * ?, '?' FROM t WHERE ? BETWEEN ? AND ? OR ? IN (?, ?) GROUP BY ? HAVING ? LIKE ? ESCAPE ? ORDER BY sum(?) LIMIT ?")
	count := 0
	var visit func(...*Expr)
	visit = func(list ...*Expr) {
		for _, e := range list {
			if e.Op == Param {
				if e.Index != count {
					t.Errorf("parameter %d has the index %d", count, e.Index)
				}
				count++
			}
			visit(e.Args...)
		}
	}
	visit(s.Items[0].Expr, s.Where, s.GroupBy[0], s.Having, s.OrderBy[0].Expr, s.Limit)
	if count != 15 || s.Params != 15 {
		t.Errorf("the tree has %d parameters and Params is %d, not 15", count, s.Params)
	}
}

func TestItemsKeepTheirSourceAndPlace(t *testing.T) {
	s := mustParse(t, "select é,\n  Sum( ü  +1 ) /* note */ total, not 'a' from t")
	for i, want := range []struct {
		source string
		pos    Position
	}{{"é", Position{1, 8}}, {"Sum( ü  +1 )", Position{2, 3}}, {"not 'a'", Position{2, 34}}} {
		if got := s.Items[i]; got.Source != want.source || got.Pos != want.pos {
			t.Errorf("item %d is %q at %v, not %q at %v", i, got.Source, got.Pos, want.source, want.pos)
		}
	}
	if got := s.Items[1].Expr.Args[0].Pos; got != (Position{2, 11}) {
		t.Errorf("the plus is at %v", got)
	}
}

// refusals has statements with a § where the fault is, and a part of the message.
var refusals = [][2]string{
	{"select a from t §join u on a = b", "JOIN is not"},
	{"select a from t x left outer §join u using (a)", "JOIN is not"},
	{"select a from t§, u", "JOIN by comma"},
	{"select §distinct a from t", "DISTINCT is not"},
	{"select count(§distinct a) from t", "DISTINCT is not"},
	{"select a from (§select a from t)", "subquery"},
	{"select a from t where a in (§select a from t)", "subquery"},
	{"select (§select 1) from t", "subquery"},
	{"select a from t where §exists (select 1)", "EXISTS is not"},
	{"select §case when a then 1 end from t", "CASE is not"},
	{"select §cast(a as int) from t", "CAST is not"},
	{"select a§::int from t", "operator :: is not"},
	{"select a §|| b from t", "operator || is not"},
	{"select a from t where a §== 1", "operator == is not"},
	{"select a from t §union select a from u", "UNION is not"},
	{"§with u as (select 1) select * from u", "WITH is not"},
	{"select a from t limit 1 §offset 2", "OFFSET is not"},
	{"select a from t §offset 2", "OFFSET is not"},
	{"select a from t limit 1§, 2", "OFFSET is not"},
	{"select a from t where d > d - §interval '90' day", "INTERVAL is not"},
	{"select sum(a) §over (order by b) from t", "OVER is not"},
	{"select sum(a) §filter (where b) from t", "FILTER is not"},
	{"select a from t where a not §ilike 'x'", "ILIKE is not"},
	{"select a §isnull from t", "ISNULL is not"},
	{"select §top 5 a from t", "TOP is not"},
	{"select a from t group by §all", "ALL is not"},
	{"select a from t where a is not §true", "IS TRUE is not"},
	{"select §Lower(a) from t", `function "Lower" is not`},
	{"select a from t where §left(a, 1) = 'x'", `function "left" is not`},
	{"select a from main§.t", "schema"},
	{"select a from t where a = §$1", "write ?"},
	{"§insert into t (a) values (1)", "INSERT is not"},
	{"§Update t set a = 1", "UPDATE is not"},
	{"§delete from t", "DELETE is not"},
	{"§create table t (a int)", "CREATE is not"},
	{"§drop table t", "DROP is not"},
	{"explain §analyze select a from t", "ANALYZE is not"},
	{"select a from t;\n§select b from t", "several statements"},

	{"§", "expected SELECT"},
	{"§selct a from t", "expected SELECT"},
	{"select a§", "expected a comma or FROM"},
	{"select * §x from t", "expected a comma or FROM"},
	{"select a, §from t", "expected an expression"},
	{"select §order from t", "double quotes"},
	{"select a from §'t.csv'", "expected a name"},
	{"select a from t where§", "ends too early; expected an expression"},
	{"select é,\n\t'ü' + §) from t", "expected an expression"},
	{"select (a + 1 §from t", `expected ")"`},
	{"select a from t group §a", "expected BY"},
	{"select a from t order by§", "expected an expression"},
	{"select a from t order by a nulls§", "FIRST or LAST"},
	{"select a from t where a not §null", "BETWEEN, IN or LIKE"},
	{"select a from t where a in §1", "a list"},
	{"select a from t where a in (§)", "expected an expression"},
	{"select a from t where a < b §< c", `unexpected "<"`},
	{"select a from t limit §-1", "a number or ?"},
	{"select a from t limit 1 §where a", `unexpected "WHERE"`},
	{"select sum(§*) from t", "only count"},
	{"select 1 + t.§* from t", "a star cannot be part"},
	{"select t.* §x from t", "alias"},
	{"select §u.* from t", `no table called "u"`},
	{"select §'a'' from t", "no closing '"},
	{"select §\"a from t", `no closing "`},
	{"select §\"\" from t", "empty"},
	{"select a §/* /* */ from t", "no closing */"},
	{"select §1st from t", "not a number"},
	{"select §1e+ from t", "not a number"},
	{"select 'a§\xff' from t", "UTF-8"},
	{"select §\x1b[m from t", `"\x1b"`},
}

func TestFaultsAreNamedAndPlaced(t *testing.T) {
	for _, c := range refusals {
		before, after, _ := strings.Cut(c[0], "§")
		lines := strings.Split(before, "\n")
		want := Position{len(lines), utf8.RuneCountInString(lines[len(lines)-1]) + 1}
		var got *Error
		if _, err := Parse(before + after); !errors.As(err, &got) || got.Pos != want || !strings.Contains(got.Message, c[1]) {
			t.Errorf("%q gives %v, not %q at %v", c[0], err, c[1], want)
		}
	}
}

func TestDepthIsBounded(t *testing.T) {
	for _, c := range []struct{ before, after string }{
		{"(", ")"}, {"", " + a"}, {"", " * a"}, {"- ", ""}, {"NOT ", ""}, {"", " IS NULL"}, {"sum(", ")"}, {"a IN (", ")"}, {"(a OR ", ")"},
	} {
		nest := func(n int) string {
			return "SELECT " + strings.Repeat(c.before, n) + "a" + strings.Repeat(c.after, n) + " FROM t"
		}
		mustParse(t, nest(maxDepth-1))
		for _, n := range []int{maxDepth + 1, 100_000} {
			if _, err := Parse(nest(n)); err == nil || !strings.Contains(err.Error(), "too deep") {
				t.Errorf("%q %d times gives %v", c, n, err)
			}
		}
	}
}

func TestSizeIsBounded(t *testing.T) {
	const statement = "SELECT a FROM t"
	longest := statement + strings.Repeat(" ", maxStatementBytes-len(statement))
	mustParse(t, longest)
	if _, err := Parse(longest + " "); err == nil || !strings.Contains(err.Error(), "the limit is 1048576") {
		t.Errorf("a byte too many gives %v", err)
	}
}

func TestLongListsStayFlat(t *testing.T) {
	const n = 10_000
	in := mustParse(t, "SELECT * FROM t WHERE a IN (0"+strings.Repeat(", -1", n-1)+")").Where
	or := mustParse(t, "SELECT * FROM t WHERE a"+strings.Repeat(" OR NOT a", 2*maxChain-1)).Where
	if len(in.Args) != n+1 || len(or.Args) != 2*maxChain {
		t.Errorf("IN has %d arguments and OR %d", len(in.Args), len(or.Args))
	}
}

// Allocations stand for time here. A parser that backtracks would double them at each level.
func TestWorkIsLinear(t *testing.T) {
	for _, core := range []string{"a", "a +"} {
		work := func(n int) float64 {
			statement := "SELECT " + strings.Repeat("a NOT IN (1, ", n) + core + strings.Repeat(")", n) + " FROM t"
			return testing.AllocsPerRun(1, func() { _, _ = Parse(statement) })
		}
		if small, large := work(20), work(80); large > 5*small {
			t.Errorf("around %q, 20 levels take %.0f allocations and 80 take %.0f", core, small, large)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	for name, where := range map[string]string{
		"short": "d >= DATE '1994-01-01' AND d < DATE '1995-01-01' AND x BETWEEN 0.05 AND 0.07 AND q < 24",
		"in":    "a IN (0" + strings.Repeat(", 12345", 10_000) + ")",
		"or":    "a = 0" + strings.Repeat(" OR a = 1", 1000),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Parse("SELECT sum(p * x) FROM t WHERE " + where); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzSQL(f *testing.F) {
	for _, c := range expressions {
		f.Add("SELECT " + c[0] + " FROM t")
	}
	for _, c := range append(statements, refusals...) {
		f.Add(strings.ReplaceAll(c[0], "§", ""))
	}
	f.Fuzz(func(t *testing.T, statement string) {
		s, err := Parse(statement)
		if err != nil {
			if err := checkFault(statement, err); err != nil {
				t.Fatal(err)
			}
			return
		}
		if shown := showSelect(s); len(shown) <= maxStatementBytes && strings.Count(shown, "(") <= maxDepth {
			if again := showSelect(mustParse(t, shown)); again != shown {
				t.Fatalf("%q is read as %q", shown, again)
			}
		}
	})
}

func checkFault(statement string, err error) error {
	var fault *Error
	if !errors.As(err, &fault) {
		return fmt.Errorf("not an *Error: %w", err)
	}
	lines, pos := strings.Split(statement, "\n"), fault.Pos
	if pos.Line < 1 || pos.Line > len(lines) || pos.Column < 1 || pos.Column > utf8.RuneCountInString(lines[pos.Line-1])+1 {
		return fmt.Errorf("outside the statement: %w", err)
	}
	if len(fault.Message) > 1000 || strings.ContainsFunc(fault.Message, unicode.IsControl) {
		return fmt.Errorf("the message %q is not fit for a terminal", fault.Message)
	}
	return nil
}
