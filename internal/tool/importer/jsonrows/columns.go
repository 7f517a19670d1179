package jsonrows

import (
	"fmt"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

// columns gives each key its place in a row. Keys that differ only in letter
// case share one, unless the first row with the second spelling has both.
type columns struct {
	limit    int
	names    []string
	byKey    map[string]int
	byFolded map[string]int
	merged   string // a note on the first two spellings that share a column

	fields []rowtext.Field
	taken  []bool
}

func newColumns(limit int) columns {
	return columns{limit: limit, byKey: map[string]int{}, byFolded: map[string]int{}}
}

func (c *columns) arrange(members []member) ([]rowtext.Field, error) {
	clear(c.fields)
	clear(c.taken)
	for i, m := range members {
		// Most rows have their keys in the same order.
		at, known := i, i < len(c.names) && c.names[i] == string(m.key)
		if !known {
			at, known = c.byKey[string(m.key)]
		}
		if !known {
			var err error
			if at, err = c.add(string(m.key), members[i+1:]); err != nil {
				return nil, err
			}
		}
		if c.taken[at] {
			return nil, fmt.Errorf("the key %s is there twice", rowtext.Excerpt(m.key))
		}
		c.fields[at], c.taken[at] = m.value, true
	}
	return c.fields, nil
}

// add finds a column for a new key, which later members follow in its row.
func (c *columns) add(key string, later []member) (int, error) {
	const spellingsPerColumn, maxKeyBytes = 4, 4096
	if len(key) > maxKeyBytes {
		return 0, fmt.Errorf("the key %s is too long to name a column", rowtext.Excerpt([]byte(key)))
	}
	folded := record.Fold(key)
	at, shared := c.byFolded[folded]
	for _, m := range later {
		shared = shared && string(m.key) != c.names[at]
	}
	shared = shared && !c.taken[at]
	if !shared && len(c.names) == c.limit || len(c.byKey) == spellingsPerColumn*c.limit {
		return 0, fmt.Errorf("the key %q is one too many: a table has at most %d columns", key, c.limit)
	}
	if !shared {
		at = len(c.names)
		c.byFolded[folded] = at
		c.names, c.fields, c.taken = append(c.names, key), append(c.fields, rowtext.Field{}), append(c.taken, false)
	} else if c.merged == "" {
		c.merged = fmt.Sprintf("keys that differ only in letter case, such as %q and %q, were read as one column", c.names[at], key)
	}
	c.byKey[key] = at
	return at, nil
}
