package client

import (
	"context"
	"fmt"

	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// Table is a served table. It needs no closing.
type Table struct {
	db     *DB
	name   string
	listed *pb.Table
}

// CreateTable makes an empty table, or returns table.ErrExists.
func (d *DB) CreateTable(ctx context.Context, name string, schema table.Schema) (*Table, error) {
	listed := rpc.FromSchema(name, schema)
	if _, err := write(ctx, d.router, pb.StoreClient.CreateTable, &pb.CreateTableRequest{Table: listed}); err != nil {
		return nil, err
	}
	return &Table{d, name, listed}, nil
}

// OpenTable returns the table of a name, in any letter case, or table.ErrNoTable.
func (d *DB) OpenTable(ctx context.Context, name string) (*Table, error) {
	tables, err := d.listTables(ctx, name)
	if err != nil {
		return nil, err
	} else if name == "" || len(tables) == 0 {
		return nil, fmt.Errorf("%w: %.80q", table.ErrNoTable, name)
	}
	return tables[0], nil
}

// Tables returns all tables, in the order of their names.
func (d *DB) Tables(ctx context.Context) ([]*Table, error) { return d.listTables(ctx, "") }

func (d *DB) listTables(ctx context.Context, name string) (tables []*Table, _ error) {
	response, err := read(ctx, d.router, pb.StoreClient.ListTables, &pb.ListTablesRequest{Name: name, Stale: d.stale})
	for _, listed := range response.GetTables() {
		tables = append(tables, &Table{d, listed.Name, listed})
	}
	return tables, err
}

// Name returns the table's name.
func (t *Table) Name() string { return t.name }

// Schema returns the table's schema as it was when the Table was made.
func (t *Table) Schema() table.Schema { return rpc.ToSchema(t.listed) }

// AddColumn adds a column after the others, in which the table's records have NULL.
func (t *Table) AddColumn(ctx context.Context, column table.Column) error {
	_, err := write(ctx, t.db.router, pb.StoreClient.AddColumn, &pb.AddColumnRequest{Table: t.name, Column: rpc.FromColumns(column)[0]})
	return err
}

// GetRow returns the record with a key, or db.ErrNotFound.
func (t *Table) GetRow(ctx context.Context, key ...table.Value) ([]table.Value, error) {
	sent, _ := rpc.FromRow(key)
	response, err := read(ctx, t.db.router, pb.StoreClient.GetRow, &pb.GetRowRequest{Table: t.name, Key: sent, Stale: t.db.stale})
	if err != nil {
		return nil, err
	}
	return rpc.ToRow(nil, response.Row)
}

// PutRow writes a record, in place of any with the same key. If the row is short, the last columns are NULL.
func (t *Table) PutRow(ctx context.Context, row []table.Value) error {
	var b Batch
	if err := b.PutRow(t, row); err != nil {
		return err
	}
	return t.db.Apply(ctx, &b)
}

// DeleteRow removes the record with a key. One that is absent is no error.
func (t *Table) DeleteRow(ctx context.Context, key ...table.Value) error {
	var b Batch
	if err := b.DeleteRow(t, key...); err != nil {
		return err
	}
	return t.db.Apply(ctx, &b)
}

// Rows is the result of a query, as table.Rows is. It belongs to one goroutine at a time.
type Rows struct {
	stream  *stream[pb.QueryResponse]
	columns []table.Column
	ahead   []*pb.Row
	values  []table.Value
	closed  bool
	err     error
}

// Query runs a SELECT as table.Query does, with an argument for each ?. The caller must
// close the result, or read it to its end.
func (d *DB) Query(ctx context.Context, statement string, args ...table.Value) (*Rows, error) {
	sent, _ := rpc.FromRow(args)
	answers, err := openStream(ctx, d.router, pb.StoreClient.Query, &pb.QueryRequest{Sql: statement, Arguments: sent.Values, Stale: d.stale})
	if err != nil {
		return nil, err
	}
	return &Rows{stream: answers, columns: rpc.ToColumns(answers.first.GetColumns()...)}, nil
}

// Columns describes the result.
func (r *Rows) Columns() []table.Column { return r.columns }

// Next moves to the next row. After a false result, the Rows are closed; check Err.
func (r *Rows) Next() bool {
	for len(r.ahead) == 0 && !r.closed {
		var response *pb.QueryResponse
		response, r.err = r.stream.next()
		r.ahead, r.closed = response.GetRows(), response == nil
	}
	if !r.closed {
		r.values, r.err = rpc.ToRow(r.values, r.ahead[0])
		r.ahead, r.closed = r.ahead[1:], r.err != nil
	}
	if r.closed {
		r.stream.cancel()
	}
	return !r.closed
}

// Values returns the current row. The next call of Next overwrites the slice, but the values stay good.
func (r *Rows) Values() []table.Value { return r.values }

// Err returns the error that ended the rows, if any.
func (r *Rows) Err() error { return r.err }

// Close stops the query and returns Err.
func (r *Rows) Close() error {
	r.closed = true
	r.stream.cancel()
	return r.err
}
