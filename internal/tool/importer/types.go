package importer

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/table"
)

var otherTypeNames = map[string]table.Type{
	"boolean": table.Bool, "int": table.Int64, "integer": table.Int64, "bigint": table.Int64,
	"float": table.Float64, "double": table.Float64, "datetime": table.Timestamp, "text": table.String, "varchar": table.String,
}

// A precision, as in SQL's decimal(10,2), is taken and has no effect.
var scaledDecimal = regexp.MustCompile(`^decimal\((?:\d+, *)?(\d{1,2})\)$`)

// TypeName spells a column's type as ParseType reads it.
func TypeName(c table.Column) string {
	if c.Type == table.Decimal {
		return fmt.Sprintf("%s(%d)", c.Type, c.Scale)
	}
	return c.Type.String()
}

// ParseType reads NAME=TYPE, for Options.Types.
func ParseType(text string) (table.Column, error) {
	at := strings.LastIndexByte(text, '=')
	if at < 1 {
		return table.Column{}, fmt.Errorf("%q is not COLUMN=TYPE", text)
	}
	c, name := table.Column{Name: text[:at]}, strings.ToLower(strings.TrimSpace(text[at+1:]))
	if match := scaledDecimal.FindStringSubmatch(name); match != nil {
		c.Type = table.Decimal
		if c.Scale, _ = strconv.Atoi(match[1]); c.Scale > table.MaxScale {
			return c, fmt.Errorf("%q: a decimal has at most %d digits after its point", text, table.MaxScale)
		}
		return c, nil
	}
	c.Type = otherTypeNames[name]
	for known := table.Bool; known <= table.Bytes; known++ {
		if known.String() == name {
			c.Type = known
		}
	}
	switch c.Type {
	case 0:
		return c, fmt.Errorf("%q: the types are bool, int64, decimal, decimal(SCALE), float64, date, timestamp, string and bytes", text)
	case table.Decimal:
		c.Scale = infer.AnyScale
	}
	return c, nil
}
