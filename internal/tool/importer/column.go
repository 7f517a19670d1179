package importer

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
	"github.com/colomdb/colom/table"
)

// origin is who chose a column's type.
type origin uint8

const (
	fromFile origin = iota
	fromFlag
	fromTable
)

// column is a column of a file on its way into a table.
type column struct {
	table.Column
	origin         origin
	source, target int // its places in the file's rows and in the table's
	isKey, vacant  bool

	// How its values are written.
	opts  *infer.Options
	mark  byte
	order spelling.Order
	// emptyIsNull says that the file has no way to write a null other than "".
	emptyIsNull bool
	number      spelling.Number
}

// decide settles the types and readings of columns from their profiles.
func decide(columns []*column, profile func(*column) *infer.Profile, delimiter byte, opts *infer.Options) ([]string, error) {
	decided := make([]infer.Column, len(columns))
	for i, c := range columns {
		decided[i] = infer.Column{Name: c.Name, Profile: profile(c), Type: record.Type(c.Type), Scale: c.Scale}
	}
	notes, err := infer.Decide(decided, delimiter, opts)
	for i, c := range columns {
		c.Type, c.Scale, c.mark, c.order, c.opts = table.Type(decided[i].Type), decided[i].Scale, decided[i].Mark, decided[i].Order, opts
	}
	return notes, err
}

// convert returns a field as a value of the column's type.
func (c *column) convert(field rowtext.Field) (table.Value, error) {
	text := rowtext.Trim(field.Text)
	var value table.Value
	switch {
	case field.Form == rowtext.Absent || c.opts.IsNull(text):
	case c.Type == table.String || c.Type == table.Bytes:
		if field.Form != rowtext.Bare || c.opts.KeepSpaces {
			text = field.Text
		}
		if len(text) > 0 || field.Form != rowtext.Bare && !c.emptyIsNull {
			value = c.textValue(text)
		}
	case len(text) > 0:
		if value = c.parse(text, field.Form); value.IsNull() && !spelling.Missing(text) {
			return value, c.misfit(text)
		}
	}
	if value.IsNull() && c.isKey {
		return value, c.nullKey(text)
	}
	return value, nil
}

func (c *column) textValue(text []byte) table.Value {
	if c.Type == table.String {
		return table.StringValue(string(text))
	}
	if digits, ok := bytes.CutPrefix(text, []byte(`\x`)); ok {
		if decoded, err := hex.AppendDecode(nil, digits); err == nil {
			return table.BytesValue(decoded)
		}
	}
	return table.BytesValue(text)
}

// parse returns NULL if text is not a value of the column's type.
func (c *column) parse(text []byte, form rowtext.Form) table.Value {
	switch c.Type {
	case table.Bool:
		if value, ok := spelling.LooseBool(text); ok {
			return table.BoolValue(value)
		}
	case table.Date, table.Timestamp:
		if m, ok := spelling.ParseMoment(text); ok && m.Exists(c.order) {
			t := m.Time(c.order)
			if c.Type == table.Timestamp {
				return table.TimestampValue(t)
			}
			if !m.HasClock || t.Equal(t.Truncate(24*time.Hour)) {
				return table.DateValue(t)
			}
		}
	default:
		return c.parseNumber(text, form)
	}
	return table.Value{}
}

func (c *column) parseNumber(text []byte, form rowtext.Form) table.Value {
	mark := c.mark
	if form == rowtext.Literal {
		mark = '.'
	}
	switch isNumber := c.number.Parse(text, mark); {
	case c.Type == table.Float64 && !isNumber:
		if value, ok := spelling.NonFinite(text); ok {
			return table.Float64Value(value)
		}
	case c.Type == table.Float64:
		if value, ok := c.number.Float(); ok {
			return table.Float64Value(value)
		}
	case isNumber:
		if units, ok := c.number.Units(c.Scale); ok && c.Type == table.Int64 {
			return table.Int64Value(units)
		} else if ok {
			return table.DecimalValue(units, c.Scale)
		}
	}
	return table.Value{}
}

func (c *column) misfit(text []byte) error {
	advice := "--type " + c.Name + "=string keeps it as text"
	if c.origin == fromTable {
		advice = "that is the column's type in the table"
	}
	m, isDate := spelling.ParseMoment(text)
	switch isNumeric := c.Type == table.Int64 || c.Type == table.Decimal || c.Type == table.Float64; {
	case isDate && !m.Exists(c.order) && (c.Type == table.Date || c.Type == table.Timestamp):
		advice = "its day and month are the other way around; see --dates"
	case isNumeric && c.number.Parse(text, c.mark):
		advice = "it has more digits than the type holds; " + advice
	case isNumeric && c.number.Parse(text, '.'+','-c.mark):
		advice = "it has the other decimal mark; see --decimal"
	default:
		advice += "; --null " + rowtext.Excerpt(text) + " reads it as null"
	}
	return fmt.Errorf("column %q: %s does not fit the type %s: %s", c.Name, rowtext.Excerpt(text), TypeName(c.Column), advice)
}

func (c *column) nullKey(text []byte) error {
	what := "has no value"
	if len(text) > 0 {
		what = "is null (" + rowtext.Excerpt(text) + ")"
	}
	return fmt.Errorf("column %q %s, but is in the key; see --key and --skip", c.Name, what)
}
