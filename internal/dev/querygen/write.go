package querygen

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/colomdb/colom/table"
)

// writer spells a query. For CoLoM it takes a random one of the ways to say each
// thing, and for DuckDB the plainest.
type writer struct {
	r      *rand.Rand
	table  *Table
	duckDB bool
	args   []any
	// qualifier is what the statement calls the table.
	qualifier string
	// aliases is for the expressions that may go by an alias in the current clause.
	aliases map[*Expr]string
}

func (w *writer) sometimes(percent int) bool { return !w.duckDB && chance(w.r, percent) }

func (g *Generator) write(q *Query, duckDB bool) (string, []any) {
	w := &writer{r: g.r, table: g.table, duckDB: duckDB, qualifier: g.table.Name}
	from := w.name(g.table.Name)
	if w.sometimes(15) {
		w.qualifier, from = "u", from+pick(w.r, " u", " AS u")
	}
	items, aliases := w.items(q)
	text := w.keyword("SELECT ") + items + w.keyword(" FROM ") + from
	if q.Where != nil {
		text += w.keyword(" WHERE ") + w.expr(q.Where, 0)
	}
	var groupBy, orderBy []string
	for _, e := range q.GroupBy {
		groupBy = append(groupBy, w.term(q, e, aliases))
	}
	text += w.list(" GROUP BY ", groupBy)
	if q.Having != nil {
		w.aliases = aliases
		text += w.keyword(" HAVING ") + w.expr(q.Having, 0)
		w.aliases = nil
	}
	for _, o := range q.OrderBy {
		orderBy = append(orderBy, w.term(q, o.Expr, aliases)+w.direction(o))
	}
	if duckDB && !q.Grouped && orderBy == nil {
		for _, name := range g.table.Schema.Key {
			orderBy = append(orderBy, w.name(name))
		}
	}
	text += w.list(" ORDER BY ", orderBy)
	if q.Limit >= 0 {
		text += w.keyword(" LIMIT ") + w.constant(&Expr{Value: table.Int64Value(int64(q.Limit)), parameter: w.sometimes(20)})
	}
	return text, w.args
}

func (w *writer) list(keyword string, parts []string) string {
	if len(parts) == 0 {
		return ""
	}
	return w.keyword(keyword) + strings.Join(parts, ", ")
}

func (w *writer) items(q *Query) (string, map[*Expr]string) {
	if q.star {
		return "*", nil
	}
	var parts []string
	aliases := map[*Expr]string{}
	for i, e := range q.Items {
		text := w.expr(e, 0)
		if w.sometimes(40) {
			aliases[e] = fmt.Sprint("out", i)
			text += pick(w.r, " ", " AS ") + w.name(aliases[e])
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, ", "), aliases
}

// term writes a term of GROUP BY or ORDER BY: by alias, by position or in full.
func (w *writer) term(q *Query, e *Expr, aliases map[*Expr]string) string {
	if alias := aliases[e]; alias != "" && w.sometimes(60) {
		return w.name(alias)
	}
	if i := slices.Index(q.Items, e); i >= 0 && w.sometimes(30) {
		return strconv.Itoa(i + 1)
	}
	return w.expr(e, 0)
}

func (w *writer) direction(o Order) (text string) {
	if o.Descending {
		text = " DESC"
	} else if w.sometimes(20) {
		text = " ASC"
	}
	if o.NullsFirst {
		text += " NULLS FIRST"
	} else if w.sometimes(20) {
		text += " NULLS LAST"
	}
	return w.keyword(text)
}

func (w *writer) keyword(text string) string {
	if w.sometimes(20) {
		return strings.ToLower(text)
	}
	return text
}

func enclose(text, quote string) string {
	return quote + strings.ReplaceAll(text, quote, quote+quote) + quote
}

// Quote writes a name as standard SQL.
func Quote(name string) string { return enclose(name, `"`) }

func (w *writer) name(name string) string {
	plain := name != "order" && !strings.ContainsAny(name, ` "`)
	if w.sometimes(10) {
		name = strings.ToUpper(name)
	}
	switch {
	case plain && w.sometimes(85):
		return name
	case w.sometimes(30):
		return enclose(name, "`")
	}
	return Quote(name)
}

// How tightly the operators bind.
const (
	orLevel = iota + 1
	andLevel
	notLevel
	isLevel
	comparisonLevel
	matchLevel
	sumLevel
	productLevel
	signLevel
	atomLevel
)

// expr writes e, in parentheses if it binds less tightly than least.
func (w *writer) expr(e *Expr, least int) string {
	if alias := w.aliases[e]; alias != "" && w.sometimes(50) {
		return w.name(alias)
	}
	text, level := w.bare(e)
	if level < least || level < atomLevel && (w.duckDB || w.sometimes(5)) {
		return "(" + text + ")"
	}
	return text
}

func (w *writer) all(list []*Expr, least int, separator string) string {
	parts := make([]string, len(list))
	for i, e := range list {
		parts[i] = w.expr(e, least)
	}
	return strings.Join(parts, w.keyword(separator))
}

func (w *writer) bare(e *Expr) (text string, level int) {
	switch e.Op {
	case Column:
		if w.sometimes(8) {
			text = w.name(w.qualifier) + "."
		}
		return text + w.name(w.table.Schema.Columns[e.Column].Name), atomLevel
	case Constant:
		if text = w.constant(e); text[0] == '-' {
			return text, signLevel
		}
		return text, atomLevel
	case Count, Sum, Min, Max, Avg:
		return w.aggregate(e), atomLevel
	case Negate:
		return "-" + w.expr(e.Args[0], atomLevel), signLevel
	case Add, Subtract:
		return w.binary(e, sumLevel, sumLevel+1), sumLevel
	case Multiply, Divide, Remainder:
		return w.binary(e, productLevel, productLevel+1), productLevel
	case Between, In, Like, IsNull:
		return w.test(e, "")
	case Not:
		if x := e.Args[0]; slices.Contains([]Op{Between, In, Like, IsNull}, x.Op) && w.sometimes(70) {
			return w.test(x, "NOT ")
		}
		return w.keyword("NOT ") + w.expr(e.Args[0], notLevel), notLevel
	case And:
		return w.all(e.Args, andLevel+1, " AND "), andLevel
	case Or:
		return w.all(e.Args, orLevel+1, " OR "), orLevel
	}
	return w.binary(e, matchLevel, matchLevel), comparisonLevel
}

func (w *writer) aggregate(e *Expr) string {
	if len(e.Args) == 0 {
		return "count(*)"
	}
	aliases := w.aliases
	w.aliases = nil
	defer func() { w.aliases = aliases }()
	return w.keyword(strings.ToUpper(string(e.Op))) + "(" + w.expr(e.Args[0], 0) + ")"
}

func (w *writer) binary(e *Expr, leftLevel, rightLevel int) string {
	left, op, right := w.expr(e.Args[0], leftLevel), string(e.Op), w.expr(e.Args[1], rightLevel)
	if e.Op == NotEqual && w.sometimes(50) {
		op = "!="
	}
	if w.duckDB && e.Type == table.Date {
		right += "::INTEGER" // it adds no wider number to a date
	}
	if w.duckDB && e.Op == Remainder {
		right = "nullif(" + right + ", 0)" // it fails where CoLoM gives NULL
	}
	return left + " " + op + " " + right
}

func (w *writer) test(e *Expr, not string) (string, int) {
	if e.Op == IsNull {
		return w.expr(e.Args[0], comparisonLevel) + w.keyword(" IS "+not+"NULL"), isLevel
	}
	text := w.expr(e.Args[0], sumLevel) + w.keyword(" "+not+string(e.Op)+" ")
	switch e.Op {
	case Between:
		return text + w.all(e.Args[1:], sumLevel, " AND "), matchLevel
	case In:
		return text + "(" + w.all(e.Args[1:], 0, ", ") + ")", matchLevel
	}
	return text + w.all(e.Args[1:], sumLevel, " ESCAPE "), matchLevel
}

func (w *writer) constant(e *Expr) string {
	v := e.Value
	if e.asText {
		v = table.StringValue(timeText(v))
	}
	switch {
	case w.duckDB:
		return duckDBLiteral(v)
	case e.parameter && w.sometimes(30):
		w.args = append(w.args, v)
	case e.parameter:
		w.args = append(w.args, Native(v))
	default:
		return literal(v)
	}
	return "?"
}

// Native returns v as one of Go's own types, or as it is if Query takes none for it.
func Native(v table.Value) any {
	switch v.Type() {
	case 0:
		return nil
	case table.Bool:
		return v.Bool()
	case table.Int64:
		return v.Int64()
	case table.Float64:
		return v.Float64()
	case table.Timestamp:
		return v.Time()
	case table.String:
		return v.String()
	case table.Bytes:
		return append([]byte{}, v.Bytes()...)
	}
	return v
}

func timeText(v table.Value) string {
	if v.Type() == table.Date {
		return v.Time().Format(time.DateOnly)
	}
	return v.Time().Format("2006-01-02 15:04:05.999999")
}

func literal(v table.Value) string {
	switch v.Type() {
	case table.Float64:
		return strconv.FormatFloat(v.Float64(), 'e', -1, 64)
	case table.Date, table.Timestamp:
		return v.Type().String() + " '" + timeText(v) + "'"
	case table.String:
		return enclose(v.String(), "'")
	}
	return v.String()
}

// duckDBLiteral gives numbers their width, as DuckDB would take the narrowest that fits.
func duckDBLiteral(v table.Value) string {
	switch v.Type() {
	case table.Int64, table.Decimal:
		_, scale := Units(v)
		return fmt.Sprintf("'%v'::%s", v, DuckDBType(table.Column{Type: v.Type(), Scale: scale}))
	case table.Float64:
		return fmt.Sprintf("'%s'::DOUBLE", strings.TrimPrefix(literal(v), "+"))
	case table.Bytes:
		return fmt.Sprintf("from_hex('%x')", v.Bytes())
	case table.String:
		if !hasLiteral(v) {
			return fmt.Sprintf("decode(from_hex('%x'))", v.String())
		}
	}
	return literal(v)
}

// DuckDBType names the type in which DuckDB holds every value of a column.
func DuckDBType(c table.Column) string {
	if c.Type == table.Decimal {
		return fmt.Sprintf("DECIMAL(19,%d)", c.Scale)
	}
	return map[table.Type]string{
		table.Bool: "BOOLEAN", table.Int64: "BIGINT", table.Float64: "DOUBLE", table.Date: "DATE",
		table.Timestamp: "TIMESTAMP", table.String: "VARCHAR", table.Bytes: "BLOB",
	}[c.Type]
}
