// Package syntax parses the one statement that tables answer: a SELECT from a single table.
//
// It knows nothing of schemas or types. Parsing takes time in proportion to the
// statement's length, and no tree that it returns is deeper than 200 nodes, so
// callers may recurse. Every fault is an *Error, and SQL that is left out on
// purpose is refused by its name.
//
// The position of an operator's node is that of the operator, and the position of
// any other node is that of its first character. Parentheses and a unary plus
// leave no node.
package syntax

import (
	"errors"
	"strings"
	"sync"

	"github.com/alecthomas/participle/v2"
)

// parser is built on first use, as reading the grammar's tags takes a millisecond.
var parser = sync.OnceValue(func() *participle.Parser[statement] {
	// Without lookahead a branch is final once it has taken a token. So nothing is
	// read twice, and an error is at the first token that cannot be right.
	return participle.MustBuild[statement](
		participle.Lexer(definition{}), participle.CaseInsensitive("Word"), participle.UseLookahead(0))
})

// Parse reads one statement. Any error is an *Error.
func Parse(statement string) (*Select, error) {
	if len(statement) > maxStatementBytes {
		return nil, Errorf(Position{1, 1}, "the statement has %d bytes; the limit is %d; pass long text as an argument for a ?, or split the query", len(statement), maxStatementBytes)
	}
	parsed, err := parser().ParseString("", statement)
	if err == nil {
		return build(parsed, statement)
	}
	var fault participle.Error
	if !errors.As(err, &fault) {
		return nil, err
	}
	tokens, err := parser().Lex("", strings.NewReader(statement))
	if err != nil {
		return nil, err
	}
	return nil, diagnose(tokens, fault.Position().Offset)
}
