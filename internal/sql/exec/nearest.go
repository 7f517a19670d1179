package exec

import (
	"fmt"

	"github.com/colomdb/colom/internal/column/record"
)

// Suggest returns the end of a message that offers the nearest of some names, if there are any.
func Suggest(name string, names []string) string {
	const maxRunes = 64
	if len(names) == 0 {
		return ""
	}
	wanted := []rune(record.Fold(name))
	best, bestEdits := "", 0
	for i, candidate := range names {
		if edits := editDistance(wanted[:min(len(wanted), maxRunes)], []rune(record.Fold(candidate))); i == 0 || edits < bestEdits {
			best, bestEdits = candidate, edits
		}
	}
	return fmt.Sprintf("; the nearest is %.255q", best)
}

// editDistance counts the characters to remove from a, twice, and those to add. A part
// of a long name is so nearer to it than to a short name.
func editDistance(a, b []rune) int {
	shared := make([]int, len(b)+1)
	for _, x := range a {
		diagonal := 0
		for j, y := range b {
			next := max(shared[j], shared[j+1])
			if x == y {
				next = diagonal + 1
			}
			diagonal, shared[j+1] = shared[j+1], next
		}
	}
	return 2*len(a) + len(b) - 3*shared[len(b)]
}
