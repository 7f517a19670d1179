package exec

import (
	"fmt"

	"github.com/colomdb/colom/internal/sql/syntax"
)

// Limits on a query, besides those of package sql. docs/tables.md states them all.
const (
	// maxOutputs bounds the columns of the result, and the aggregates.
	maxOutputs = syntax.MaxItems
	// maxEvaluated bounds a worker's vectors, of which it keeps one for each expression.
	maxEvaluated  = 2 * maxOutputs
	maxAliasDepth = 16

	// Each use of an alias binds its expression again, so aliases of aliases can double
	// the work with each. These bound the expressions that are bound, and their bytes.
	maxSteps      = 1 << 20
	maxBoundBytes = 256 << 20
	// paramCopies is how often a parameter's bytes may be bound on top of that.
	paramCopies = 16
)

var errTooManyExpressions = fmt.Errorf("colom: the query has more than %d different expressions; "+
	"split it, or test for many constants with one IN, which counts as one", maxEvaluated)

// step counts one more expression to bind.
func (b *binder) step(pos syntax.Position) error {
	const advice = "use long aliases less often, or split it"
	b.steps++
	if b.steps > maxSteps {
		return syntax.Errorf(pos, "the query is too complex: with its aliases, groups and NOTs worked out, it has more than %d terms; %s", maxSteps, advice)
	}
	if b.boundBytes > maxBoundBytes+paramCopies*b.paramBytes {
		return syntax.Errorf(pos, "the query is too complex: with its aliases, groups and NOTs worked out, it takes more than %d MiB; %s", maxBoundBytes>>20, advice)
	}
	return nil
}
