package syntax

import (
	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// The grammar. One token decides every choice. Each level of it costs every
// operand an allocation, so AND shares a level with OR, as do all the arithmetic
// operators, and the builder applies their precedence.

type statement struct {
	Explain bool          `parser:"@'EXPLAIN'?"`
	Items   []*item       `parser:"'SELECT' @@ (',' @@)*"`
	Table   lexer.Token   `parser:"'FROM' @(Word | Quoted)"`
	Alias   *lexer.Token  `parser:"('AS'? @(Word | Quoted))?"`
	Where   *expression   `parser:"('WHERE' @@)?"`
	GroupBy []*expression `parser:"('GROUP' 'BY' @@ (',' @@)*)?"`
	Having  *expression   `parser:"('HAVING' @@)?"`
	OrderBy []*ordering   `parser:"('ORDER' 'BY' @@ (',' @@)*)?"`
	Limit   *lexer.Token  `parser:"('LIMIT' @(Number | '?'))? ';'*"`
}

type item struct {
	Star  *lexer.Token `parser:"  @'*'"`
	Value *expression  `parser:"| @@"`
	Alias *lexer.Token `parser:"  ('AS'? @(Word | Quoted))?"`
}

type ordering struct {
	Value      *expression `parser:"@@"`
	Descending bool        `parser:"('ASC' | @'DESC')?"`
	NullsFirst bool        `parser:"('NULLS' (@'FIRST' | 'LAST'))?"`
}

type expression struct {
	// Tokens is filled in by participle.
	Tokens []lexer.Token

	First *condition   `parser:"@@"`
	Rest  []*connected `parser:"@@*"`
}

type connected struct {
	Operator lexer.Token `parser:"@('AND' | 'OR')"`
	Right    *condition  `parser:"@@"`
}

type condition struct {
	Nots     []lexer.Token `parser:"@('NOT'*)"`
	Left     *match        `parser:"@@"`
	Operator *lexer.Token  `parser:"(@('=' | '<>' | '!=' | '<' | '<=' | '>' | '>=')"`
	Right    *match        `parser:" @@)?"`
	Tests    []*nullTest   `parser:"@@*"`
}

type nullTest struct {
	Is  lexer.Token `parser:"@'IS'"`
	Not bool        `parser:"@'NOT'? 'NULL'"`
}

type match struct {
	Left *arithmetic `parser:"@@"`
	Test *matchTest  `parser:"@@?"`
}

type matchTest struct {
	Not     *lexer.Token  `parser:"@'NOT'?"`
	Between *lexer.Token  `parser:"( @'BETWEEN'"`
	Bounds  []*arithmetic `parser:"  @@ 'AND' @@"`
	In      *lexer.Token  `parser:"| @'IN'"`
	Choices []*choice     `parser:"  '(' @@ (',' @@)* ')'"`
	Like    *lexer.Token  `parser:"| @'LIKE'"`
	Pattern []*arithmetic `parser:"  @@ ('ESCAPE' @@)? )"`
}

type choice struct {
	Plain *plainChoice `parser:"  @@"`
	Other *expression  `parser:"| @@"`
}

// plainChoice is a number, a string or a parameter that is a whole choice of IN.
// Programs write thousands of those, and so they bypass the levels of expression.
type plainChoice operand

func (c *plainChoice) Parse(tokens *lexer.PeekingLexer) error {
	ahead := *tokens
	if ahead.Peek().Value == "-" {
		ahead.Next()
	}
	start, t := ahead.RawCursor(), ahead.Next()
	if next := ahead.Peek().Value; next != "," && next != ")" || t.Type != numberToken && t.Type != stringToken && t.Value != "?" {
		return participle.NextMatch
	}
	c.Signs, c.Literal = tokens.Range(tokens.RawCursor(), start), tokens.Range(start, ahead.RawCursor())
	*tokens = ahead
	return nil
}

type arithmetic struct {
	First *operand   `parser:"@@"`
	Rest  []*applied `parser:"@@*"`
}

type applied struct {
	Operator lexer.Token `parser:"@('+' | '-' | '*' | '/' | '%')"`
	Right    *operand    `parser:"@@"`
}

type operand struct {
	Signs   []lexer.Token `parser:"@(('-' | '+')*)"`
	Literal []lexer.Token `parser:"( @(Number | String | '?' | 'NULL' | 'TRUE' | 'FALSE':Keyword | Type String)"`
	Column  []lexer.Token `parser:"| @((Word | Quoted) ('.' (Word | Quoted | '*'))?)"`
	Call    *call         `parser:"| @@"`
	Inner   *expression   `parser:"| '(' @@ ')' )"`
}

type call struct {
	Function lexer.Token  `parser:"@Function '('"`
	Star     *lexer.Token `parser:"( @'*'"`
	Argument *expression  `parser:"| @@ ) ')'"`
}
