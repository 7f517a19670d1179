package syntax

import (
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2/lexer"
)

// The types of token. Quoted names and strings keep their quotes, so that the
// grammar, which matches by text, never takes one for a keyword.
const (
	wordToken     lexer.TokenType = iota + 1 // a name, or a word that is special only in its place
	keywordToken                             // a reserved word, in upper case
	functionToken                            // an aggregate's name before a parenthesis, in upper case
	typeToken                                // DATE or TIMESTAMP before a string, in upper case
	quotedToken
	stringToken
	numberToken
	symbolToken
)

// reserved has only the words that could otherwise be misread as a column or an alias.
var reserved = []string{
	"ALL", "AND", "AS", "BETWEEN", "CASE", "DISTINCT", "EXCEPT", "FALSE", "FROM", "GROUP", "HAVING", "ILIKE", "IN",
	"INTERSECT", "INTO", "IS", "ISNULL", "JOIN", "LIKE", "LIMIT", "NOT", "NOTNULL", "NULL", "OR", "ORDER", "SELECT",
	"TRUE", "UNION", "WHERE", "WITH",
}

// aggregates is in the order of the Ops from Count on.
var aggregates = []string{"COUNT", "SUM", "MIN", "MAX", "AVG"}

// longSymbols includes operators that are not supported, so that they are refused whole.
var longSymbols = []string{"<=>", "->>", "<=", ">=", "<>", "!=", "==", "::", "||", "&&", "<<", ">>", "//", "**", "->"}

// definition gives participle the tokens of SQL.
type definition struct{}

func (definition) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{
		"EOF": lexer.EOF, "Word": wordToken, "Keyword": keywordToken, "Function": functionToken, "Type": typeToken,
		"Quoted": quotedToken, "String": stringToken, "Number": numberToken, "Symbol": symbolToken,
	}
}

func (definition) Lex(_ string, r io.Reader) (lexer.Lexer, error) {
	var text strings.Builder
	if _, err := io.Copy(&text, r); err != nil {
		return nil, err
	}
	s := &scanner{rest: text.String(), pos: lexer.Position{Line: 1, Column: 1}, nesting: nesting{0}}
	for i, r := range s.rest {
		if r == utf8.RuneError && !strings.HasPrefix(s.rest[i:], string(utf8.RuneError)) {
			s.take(i)
			return nil, s.fault("the statement is not valid UTF-8")
		}
	}
	return s, s.skipSpace()
}

// scanner cuts a statement into tokens. Between calls, rest starts at a token.
type scanner struct {
	rest     string
	pos      lexer.Position
	afterDot bool
	nesting  nesting
	items    items
}

func (s *scanner) Next() (lexer.Token, error) {
	t := lexer.EOFToken(s.pos)
	if s.rest == "" {
		return t, nil
	}
	kind, length, err := s.measure()
	if err != nil {
		return t, err
	}
	t.Type, t.Value = kind, s.take(length)
	if err := s.skipSpace(); err != nil {
		return t, err
	}
	if kind == wordToken && !s.afterDot {
		t.Type, t.Value = s.classify(t.Value)
	}
	s.afterDot = t.Value == "."
	if err := s.items.follow(t, len(s.nesting) > 1); err != nil {
		return t, err
	}
	return t, s.nesting.follow(t)
}

// classify looks at what follows a word, so that the grammar need not.
func (s *scanner) classify(word string) (lexer.TokenType, string) {
	switch upper := upperASCII(word); {
	case slices.Contains(reserved, upper):
		return keywordToken, upper
	case strings.HasPrefix(s.rest, "(") && slices.Contains(aggregates, upper):
		return functionToken, upper
	case strings.HasPrefix(s.rest, "'") && (upper == "DATE" || upper == "TIMESTAMP"):
		return typeToken, upper
	}
	return wordToken, word
}

// upperASCII leaves other letters alone, some of which have an ASCII capital.
func upperASCII(word string) string {
	return strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf {
			return unicode.ToUpper(r)
		}
		return r
	}, word)
}

// measure returns the type and the length of the next token.
func (s *scanner) measure() (kind lexer.TokenType, length int, err error) {
	switch r, size := utf8.DecodeRuneInString(s.rest); {
	case r == '\'':
		length, err = s.measureQuoted("string")
		return stringToken, length, err
	case r == '"' || r == '`':
		if length, err = s.measureQuoted("name"); length == 2 {
			err = s.fault("a name cannot be empty; an empty string is written ''")
		}
		return quotedToken, length, err
	case isDigit(r) || r == '.' && span(s.rest[1:], isDigit) > 0:
		length, err = s.measureNumber()
		return numberToken, length, err
	case r == '_' || unicode.IsLetter(r):
		return wordToken, span(s.rest, inWord), nil
	default:
		for _, symbol := range longSymbols {
			if strings.HasPrefix(s.rest, symbol) {
				return symbolToken, len(symbol), nil
			}
		}
		return symbolToken, size, nil
	}
}

func (s *scanner) measureQuoted(what string) (int, error) {
	quote := s.rest[0]
	for end := 1; ; end++ {
		next := strings.IndexByte(s.rest[end:], quote)
		if next < 0 {
			return 0, s.fault("this " + what + " has no closing " + string(quote))
		}
		if end += next + 1; end == len(s.rest) || s.rest[end] != quote {
			return end, nil
		}
	}
}

func (s *scanner) measureNumber() (int, error) {
	end := span(s.rest, isDigit)
	skip := func(set string) bool {
		found := end < len(s.rest) && strings.IndexByte(set, s.rest[end]) >= 0
		if found {
			end++
		}
		return found
	}
	if skip(".") {
		end += span(s.rest[end:], isDigit)
	}
	complete := true
	if skip("eE") {
		skip("+-")
		digits := span(s.rest[end:], isDigit)
		end, complete = end+digits, digits > 0
	}
	if tail := span(s.rest[end:], inWord); tail > 0 || !complete {
		return 0, s.fault(excerpt(s.rest[:end+tail]) + " is not a number; a name that starts with a digit needs double quotes")
	}
	return end, nil
}

func (s *scanner) skipSpace() error {
	for {
		s.take(span(s.rest, isSpace))
		switch {
		case strings.HasPrefix(s.rest, "--"):
			s.take(span(s.rest, func(r rune) bool { return r != '\n' && r != '\r' }))
		case strings.HasPrefix(s.rest, "/*"):
			length := measureComment(s.rest)
			if length == 0 {
				return s.fault("this comment has no closing */")
			}
			s.take(length)
		default:
			return nil
		}
	}
}

// measureComment returns 0 if the comment never ends. Comments nest, as the standard has it.
func measureComment(text string) int {
	depth := 0
	for i := 0; i+1 < len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			depth, i = depth+1, i+1
		case "*/":
			if depth, i = depth-1, i+1; depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}

func (s *scanner) take(length int) string {
	text := s.rest[:length]
	s.rest = s.rest[length:]
	s.pos.Advance(text)
	return text
}

func (s *scanner) fault(message string) error {
	return &Error{Position{s.pos.Line, s.pos.Column}, message}
}

// span returns the length of the longest prefix whose characters all pass the test.
func span(text string, test func(rune) bool) int {
	return len(text) - len(strings.TrimLeftFunc(text, test))
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// isSpace passes the byte-order mark, with which some editors start a file.
func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' }

func inWord(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r)
}

func position(t lexer.Token) Position { return Position{t.Pos.Line, t.Pos.Column} }

// unquote returns the contents of a string or a quoted name.
func unquote(t lexer.Token) string {
	quote := t.Value[:1]
	return strings.ReplaceAll(t.Value[1:len(t.Value)-1], quote+quote, quote)
}
