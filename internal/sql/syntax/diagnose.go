package syntax

import (
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/participle/v2/lexer"
)

// otherStatements has the words with which SQL's other statements start.
var otherStatements = []string{
	"ALTER", "ANALYZE", "ATTACH", "BEGIN", "CALL", "COMMIT", "COPY", "CREATE", "DELETE", "DESCRIBE", "DROP", "GRANT",
	"INSERT", "MERGE", "PRAGMA", "REPLACE", "REVOKE", "ROLLBACK", "SET", "SHOW", "TRUNCATE", "UPDATE", "USE", "VACUUM", "VALUES",
}

// otherFeatures has the words that name what a SELECT may have elsewhere. Those
// that are not reserved count only next to a token that makes no sense.
var otherFeatures = []string{
	"ALL", "ANY", "CASE", "CAST", "COLLATE", "CUBE", "DISTINCT", "EXCEPT", "EXCLUDE", "EXISTS", "FETCH", "FILTER", "FOR",
	"GLOB", "GROUPING", "ILIKE", "INTERSECT", "INTERVAL", "INTO", "ISNULL", "NOTNULL", "OFFSET", "OVER", "PIVOT", "QUALIFY",
	"REGEXP", "RLIKE", "ROLLUP", "SIMILAR", "TABLESAMPLE", "TOP", "UNION", "USING", "WINDOW", "WITH",
}

// refusal is a statement's tokens, with the index of the first that the grammar did not take.
type refusal struct {
	tokens []lexer.Token
	index  int
}

// diagnose explains why the grammar stopped at an offset. The tokens end with EOF.
func diagnose(tokens []lexer.Token, offset int) error {
	r := refusal{tokens, slices.IndexFunc(tokens, func(t lexer.Token) bool { return t.Pos.Offset >= offset })}
	if what, at := r.unsupported(); what != "" {
		return Errorf(position(r.token(at)), "%s", what)
	}
	t := r.token(0)
	message := "unexpected " + excerpt(t.Value)
	if t.EOF() {
		message = "the statement ends too early"
	}
	expected := r.expected()
	if expected != "" {
		message += "; expected " + expected
	}
	if t.Type == keywordToken && (expected == anExpression || expected == aName) {
		message += " (a name that is a keyword needs double quotes)"
	}
	return Errorf(position(t), "%s", message)
}

// token returns the token at a distance from the refused one, or else the zero Token.
func (r refusal) token(distance int) lexer.Token {
	if i := r.index + distance; i >= 0 && i < len(r.tokens) {
		return r.tokens[i]
	}
	return lexer.Token{}
}

func (r refusal) text(distance int) string { return upperASCII(r.token(distance).Value) }

// clause returns the keyword of the clause that the refused token is in.
func (r refusal) clause() string {
	for _, t := range slices.Backward(r.tokens[:r.index]) {
		if t.Type == keywordToken && slices.Contains([]string{"SELECT", "FROM", "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT"}, t.Value) {
			return t.Value
		}
	}
	return ""
}

// unsupported names the SQL that was meant, if it can tell, and the distance at which it starts.
func (r refusal) unsupported() (message string, distance int) {
	const refused = " is not supported"
	before, this, clause := r.text(-1), r.text(0), r.clause()
	afterWord := r.token(-1).Type == wordToken && !r.token(0).EOF()
	afterIs := before == "IS" || before == "NOT" && r.text(-2) == "IS"
	for ahead := 0; ahead == 0 || ahead < 4 && r.token(ahead-1).Type == wordToken; ahead++ {
		if r.text(ahead) == "JOIN" {
			return "JOIN" + refused + ": a query reads one table", ahead
		}
	}
	switch {
	case before == ";":
		return "several statements are not supported: send one at a time", 0
	case clause == "" && slices.Contains(otherStatements, this):
		return this + refused + ": a query is a SELECT", 0
	case afterIs && slices.Contains([]string{"TRUE", "FALSE", "UNKNOWN", "DISTINCT"}, this):
		return "IS " + this + refused + ": IS takes NULL or NOT NULL", 0
	case afterWord && slices.Contains(otherFeatures, before):
		return before + refused, -1
	case slices.Contains(otherFeatures, this):
		return this + refused, 0
	case before == "(" && this == "SELECT":
		return "a subquery" + refused, 0
	case this == "(" && r.text(1) == "SELECT":
		return "a subquery" + refused, 1
	case afterWord && this == "(":
		return "the function " + excerpt(r.token(-1).Value) + refused + ": there are count, sum, min, max and avg", -1
	case clause == "FROM" && this == "," && before != "FROM":
		return "a JOIN by comma" + refused + ": a query reads one table", 0
	case clause == "FROM" && this == ".":
		return "a schema's name" + refused + "; a table's name with a dot in it needs double quotes", 0
	case clause == "LIMIT" && this == ",":
		return "OFFSET" + refused, 0
	}
	return r.unsupportedSymbol(), 0
}

func (r refusal) unsupportedSymbol() string {
	switch t := r.token(0); {
	case t.Type != symbolToken || binaryOp(t.Value) != 0:
		return ""
	case t.Value == "$" || t.Value == ":" || t.Value == "@":
		return "parameters with " + t.Value + " are not supported: write ?"
	case slices.Contains(longSymbols, t.Value) || strings.Contains("&|^~![", t.Value):
		return "the operator " + t.Value + " is not supported"
	}
	return ""
}

const (
	anExpression = "an expression"
	aName        = "a name"
)

// expected says what could have come in place of the refused token, where that is short to say.
func (r refusal) expected() string {
	before, clause := r.token(-1), r.clause()
	switch word := r.text(-1); {
	case clause == "":
		return "SELECT"
	case before.Type == wordToken && word == "NULLS" && clause == "ORDER":
		return "FIRST or LAST"
	case before.Type == wordToken && word == "BY" && r.text(-2) == clause:
		return anExpression
	case before.Type == keywordToken || before.Type == symbolToken:
		if expected := r.expectedAfter(word); expected != "" {
			return expected
		}
	}
	switch {
	case r.openParentheses() > 0:
		return `")"`
	case clause == "SELECT":
		return "a comma or FROM"
	}
	return ""
}

func (r refusal) expectedAfter(word string) string {
	switch word {
	case "FROM", "AS", ".":
		return aName
	case "GROUP", "ORDER":
		return "BY"
	case "IS":
		return "NULL"
	case "IN":
		return "a list in parentheses"
	case "LIMIT":
		return "a number or ?"
	case "NOT":
		if r.text(-2) == "IS" {
			return "NULL"
		} else if r.endsOperand(-2) {
			return "BETWEEN, IN or LIKE"
		}
	case "*":
		if !r.endsOperand(-2) {
			return ""
		}
	}
	if r.endsOperand(-1) {
		return ""
	}
	return anExpression
}

func (r refusal) endsOperand(distance int) bool {
	t := r.token(distance)
	return t.Type != keywordToken && t.Type != symbolToken || slices.Contains([]string{")", "?", "NULL", "TRUE", "FALSE"}, t.Value)
}

func (r refusal) openParentheses() (open int) {
	for _, t := range r.tokens[:r.index] {
		switch t.Value {
		case "(":
			open++
		case ")":
			open--
		}
	}
	return open
}

// excerpt quotes a user's text for a message, cut to a length that fits a line.
func excerpt(text string) string {
	const most = 40
	count := 0
	for i := range text {
		if count++; count > most {
			return strconv.Quote(text[:i] + "...")
		}
	}
	return strconv.Quote(text)
}
