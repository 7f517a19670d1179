package syntax

import "github.com/alecthomas/participle/v2/lexer"

const (
	maxStatementBytes = 1 << 20
	// MaxItems bounds the columns of a result.
	MaxItems = 4096
	// maxDepth bounds both the tree and the nesting of parentheses.
	maxDepth = 200
	// maxChain bounds the operators between two commas, ANDs or ORs. It spares the
	// parser a long chain that maxDepth would refuse afterwards.
	maxChain = 5 * maxDepth
)

// nesting has the length of the current chain of operators, outside all
// parentheses and then inside each open one.
type nesting []int

// follow refuses a token that nests too deeply, before the parser recurses on it.
func (n *nesting) follow(t lexer.Token) error {
	chain := &(*n)[len(*n)-1]
	switch t.Value {
	case "(":
		if *n = append(*n, 0); len(*n) > maxDepth+1 {
			return tooDeep(position(t))
		}
	case ")":
		*n = (*n)[:max(len(*n)-1, 1)]
	case ",", "AND", "OR":
		*chain = 0
	case "+", "-", "*", "/", "%", "NOT", "IS":
		if *chain++; *chain > maxChain {
			return tooDeep(position(t))
		}
	}
	return nil
}

// items counts the commas between SELECT and FROM, outside parentheses.
type items struct {
	commas int
	ended  bool
}

// follow refuses an item too many, before the parser spends its time on the others.
func (i *items) follow(t lexer.Token, inParentheses bool) error {
	if i.ended || inParentheses {
		return nil
	}
	i.ended = t.Type == keywordToken && t.Value == "FROM"
	if t.Value == "," {
		i.commas++
	}
	if i.commas == MaxItems {
		return TooManyItems(position(t))
	}
	return nil
}

// TooManyItems returns the error for a result that passes MaxItems at pos.
func TooManyItems(pos Position) error {
	return Errorf(pos, "the result has more than %d columns; select fewer, or split the query", MaxItems)
}

// checkDepth refuses a tree that has more levels than room.
func checkDepth(e *Expr, room int) error {
	if room == 0 {
		return tooDeep(e.Pos)
	}
	for _, arg := range e.Args {
		if err := checkDepth(arg, room-1); err != nil {
			return err
		}
	}
	return nil
}

func tooDeep(pos Position) error {
	return Errorf(pos, "the expression is too deep: the limit is %d levels, and each operator of a chain is one", maxDepth)
}
