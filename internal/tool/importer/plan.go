package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/tool/importer/infer"
	"github.com/colomdb/colom/internal/tool/importer/naming"
	"github.com/colomdb/colom/table"
)

// plan says which column of a file goes where in a table.
type plan struct {
	schema  table.Schema
	columns []*column
	// numbered is the place of RowNumber in a row, or -1 if the file has the key.
	numbered int
	existing bool
	notes    []string
}

func newPlan(ctx context.Context, data dataset, existing Table, opts *Options) (*plan, error) {
	p := &plan{numbered: -1, existing: existing != nil}
	if err := p.pickColumns(data, opts); err != nil {
		return nil, err
	}
	if !p.existing {
		return p, p.newSchema(ctx, data, opts)
	}
	p.schema = existing.Schema()
	if err := p.matchSchema(opts); err != nil {
		return nil, err
	}
	return p, data.settle(ctx, p.columns)
}

func (p *plan) notef(format string, args ...any) {
	p.notes = append(p.notes, fmt.Sprintf(format, args...))
}

// pickColumns names the file's columns, and applies Omit and Types.
func (p *plan) pickColumns(data dataset, opts *Options) error {
	cleaned := slices.Clone(data.names())
	for i, name := range cleaned {
		cleaned[i] = naming.Clean(name)
	}
	for i, name := range naming.Distinct(cleaned) {
		// Without a header, an empty column still counts the places of those after it.
		if data.vacant(i) && (!opts.Layout.NoHeader || !p.existing) {
			continue
		}
		p.columns = append(p.columns, &column{Column: table.Column{Name: name}, source: i, vacant: data.vacant(i)})
		if name != cleaned[i] && cleaned[i] != "" {
			p.notef("column %d has the name of an earlier one, %q, and was called %q", i+1, cleaned[i], name)
		}
	}
	for _, name := range opts.Omit {
		omitted, err := p.find("--omit", name)
		if err != nil {
			return err
		}
		p.columns = slices.DeleteFunc(p.columns, func(c *column) bool { return c == omitted })
	}
	if p.existing && opts.Layout.NoHeader {
		return nil // its columns get their names from the table
	}
	return p.applyTypes(opts)
}

func (p *plan) applyTypes(opts *Options) error {
	for _, given := range opts.Types {
		c, err := p.find("--type", given.Name)
		if err != nil {
			return err
		}
		c.Type, c.Scale, c.origin = given.Type, given.Scale, fromFlag
	}
	return nil
}

func (p *plan) find(flag, name string) (*column, error) {
	names := make([]string, len(p.columns))
	for i, c := range p.columns {
		names[i] = c.Name
	}
	if at := naming.Find(names, name); at >= 0 {
		return p.columns[at], nil
	}
	return nil, fmt.Errorf("%s names the column %q, but the file has %s", flag, name, list(names))
}

// list quotes the first of some names.
func list(names []string) string {
	const most = 24
	var quoted []string
	for _, name := range names[:min(most, len(names))] {
		quoted = append(quoted, fmt.Sprintf("%q", name))
	}
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

func (p *plan) newSchema(ctx context.Context, data dataset, opts *Options) error {
	if len(p.columns) == 0 {
		return errors.New("it has no columns to make a table of")
	}
	key := opts.Key
	if _, err := p.find("", RowNumber); len(key) == 0 && err == nil {
		key = []string{RowNumber}
	}
	for _, name := range key {
		c, err := p.find("--key", name)
		if err != nil {
			return err
		}
		if c.isKey {
			return fmt.Errorf("--key names the column %q twice", c.Name)
		}
		c.isKey, p.schema.Key = true, append(p.schema.Key, c.Name)
	}
	if len(key) == 0 {
		p.numbered = 0
		p.schema = table.Schema{Columns: []table.Column{{Name: RowNumber, Type: table.Int64}}, Key: []string{RowNumber}}
	}
	for _, c := range p.columns {
		if opts.AllText && c.Type == 0 {
			c.Type, c.origin = table.String, fromFlag
		}
	}
	if err := data.settle(ctx, p.columns); err != nil {
		return err
	}
	for _, c := range p.columns {
		c.target, p.schema.Columns = len(p.schema.Columns), append(p.schema.Columns, c.Column)
	}
	return p.schema.Validate()
}

// matchSchema gives each column of the file its place and type in the table.
func (p *plan) matchSchema(opts *Options) error {
	names := make([]string, len(p.schema.Columns))
	for i, c := range p.schema.Columns {
		names[i] = c.Name
	}
	if len(opts.Key) > 0 && !slices.EqualFunc(opts.Key, p.schema.Key, func(given, key string) bool {
		return naming.Find(names, given) == naming.Find(names, key)
	}) {
		return fmt.Errorf("--key is %s, but the table is there already, with the key %s", list(opts.Key), list(p.schema.Key))
	}
	rowNumber := -1
	if at := slices.Index(names, RowNumber); at >= 0 && slices.Equal(p.schema.Key, []string{RowNumber}) && p.schema.Columns[at].Type == table.Int64 {
		rowNumber = at
	}
	if opts.Layout.NoHeader {
		if err := p.nameByPlace(names, rowNumber, opts); err != nil {
			return err
		}
	}
	filled := make([]bool, len(names))
	for _, c := range p.columns {
		if c.target = naming.Find(names, c.Name); c.target < 0 || filled[c.target] {
			return fmt.Errorf("the table has no place for the column %q; --omit leaves it out. The table has %s", c.Name, list(names))
		}
		stored := p.schema.Columns[c.target]
		if c.Type != 0 && (c.Type != stored.Type || c.Scale != stored.Scale && c.Scale != infer.AnyScale) {
			return fmt.Errorf("--type cannot change the column %q, which is %s in the table", stored.Name, TypeName(stored))
		}
		c.Column, c.origin, c.isKey = stored, fromTable, p.inKey(stored.Name)
		filled[c.target] = true
	}
	if rowNumber >= 0 && !filled[rowNumber] {
		p.numbered, filled[rowNumber] = rowNumber, true
	}
	return p.checkUnfilled(names, filled)
}

// nameByPlace names the columns of a file without a header after the table's.
func (p *plan) nameByPlace(names []string, rowNumber int, opts *Options) error {
	if rowNumber >= 0 {
		names = slices.Delete(slices.Clone(names), rowNumber, rowNumber+1)
	}
	for len(p.columns) > len(names) && p.columns[len(p.columns)-1].vacant {
		p.columns = p.columns[:len(p.columns)-1]
	}
	if len(p.columns) != len(names) {
		return fmt.Errorf("it has %d columns and no header, but the table has %d: %s", len(p.columns), len(names), list(names))
	}
	for i, c := range p.columns {
		c.Name = names[i]
	}
	return p.applyTypes(opts)
}

func (p *plan) checkUnfilled(names []string, filled []bool) error {
	if len(p.columns) == 0 {
		return errors.New("it has no columns")
	}
	var lacking []string
	for i, name := range names {
		if filled[i] {
			continue
		}
		if p.inKey(name) {
			return fmt.Errorf("it has no column %q, which is in the table's key", name)
		}
		lacking = append(lacking, name)
	}
	if len(lacking) > 0 {
		p.notef("the imported rows are null in the columns that the file lacks: %s", list(lacking))
	}
	return nil
}

func (p *plan) inKey(name string) bool {
	return slices.ContainsFunc(p.schema.Key, func(key string) bool { return strings.EqualFold(key, name) })
}
