package syntax

import "fmt"

// Select is a parsed statement. A part that is absent is nil.
type Select struct {
	Explain bool
	Items   []Item
	// Table is the table's name, and Alias what the statement calls it, if anything.
	Table, Alias Name
	Where        *Expr
	GroupBy      []*Expr
	Having       *Expr
	OrderBy      []Order
	// Limit is a Number or a Param.
	Limit *Expr
	// Params counts the question marks.
	Params int
}

// Item is a column of the result.
type Item struct {
	// Expr is nil for a star.
	Expr  *Expr
	Alias Name
	// Source is the expression as it was written.
	Source string
	Pos    Position
}

// Order is a term of ORDER BY. Nulls come last in either direction, unless NullsFirst.
type Order struct {
	Expr                   *Expr
	Descending, NullsFirst bool
}

// Name is an identifier, without its quotes. The zero Name is absent.
type Name struct {
	Text   string
	Quoted bool
	Pos    Position
}

// Expr is a node of an expression.
type Expr struct {
	Op   Op
	Pos  Position
	Args []*Expr
	// Text is a literal's contents: a Number as written, a String without its quotes.
	Text string
	// Name is that of a Column, and Qualifier the table's name before it, if any.
	Name, Qualifier Name
	// Index is the place of a Param, from zero.
	Index int
}

// Op says what an Expr is. NOT BETWEEN, NOT IN, NOT LIKE and IS NOT NULL are a Not
// around the plain form.
type Op uint8

// The kinds of Expr, with their Args.
const (
	Column Op = iota + 1
	Param
	Null
	True
	False
	Number // without a sign
	String
	Date      // DATE 'text'
	Timestamp // TIMESTAMP 'text'

	Negate // x
	Add    // x, y
	Subtract
	Multiply
	Divide
	Remainder

	Equal // x, y
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	Between // x, low, high
	In      // x, one or more choices
	Like    // x, pattern, and perhaps the escape character
	IsNull  // x

	Not // x
	And // two or more
	Or  // two or more

	Count // x, or nothing for count(*)
	Sum   // x
	Min
	Max
	Avg
)

// Position is a place in a statement. Both numbers start at one, and Column counts characters.
type Position struct{ Line, Column int }

// Error is a fault in a statement.
type Error struct {
	Pos     Position
	Message string
}

// Errorf returns an Error at a position.
func Errorf(pos Position, format string, args ...any) error {
	return &Error{pos, fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	return fmt.Sprintf("colom: line %d, column %d of the query: %s", e.Pos.Line, e.Pos.Column, e.Message)
}
