package client

import (
	"cmp"
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// LoadOptions configures a Loader.
type LoadOptions struct {
	// KeepLast keeps the last record of each key. Otherwise a key that repeats within the
	// load is a *table.RepeatedKeyError.
	KeepLast bool
	// UnlessKey, if set, makes Commit return db.ErrConflict if the table has a record with
	// that key as it begins. Loads that number their records give the first number.
	UnlessKey []table.Value
}

// Loader streams any number of records into a table as one atomic write. It belongs to
// one goroutine at a time. After any error the load is lost.
type Loader struct {
	ctx       context.Context
	cancel    context.CancelFunc
	stream    pb.Store_ImportClient
	rows      []*pb.Row
	sizeBytes int
	err       error
}

// NewLoader starts a load as table.NewLoader does, which lasts no longer than ctx. opts
// may be nil. The caller must call Close.
func (d *DB) NewLoader(ctx context.Context, name string, schema table.Schema, opts *LoadOptions) (*Loader, error) {
	opts = cmp.Or(opts, &LoadOptions{})
	header := &pb.ImportRequest_Header{Table: rpc.FromSchema(name, schema), KeepLast: opts.KeepLast}
	if len(opts.UnlessKey) > 0 {
		header.UnlessKey, _ = rpc.FromRow(opts.UnlessKey)
	}
	l := new(Loader)
	l.ctx, l.cancel = context.WithCancel(ctx)
	err := d.router.Read(ctx, func(conn *grpc.ClientConn) (err error) { // nothing is written before the commit
		if l.stream, err = pb.NewStoreClient(conn).Import(l.ctx); err != nil {
			return err
		} else if err := l.send(&pb.ImportRequest{Header: header}); err != nil {
			return err
		}
		if accepted, err := l.stream.Header(); accepted != nil || err != nil {
			return err
		}
		return l.refusal()
	})
	if err != nil {
		l.cancel()
		return nil, err
	}
	return l, nil
}

func (l *Loader) send(request *pb.ImportRequest) error {
	err := l.stream.Send(request)
	if errors.Is(err, io.EOF) {
		return l.refusal()
	}
	return err
}

// refusal returns why the server has ended the stream early.
func (l *Loader) refusal() error {
	_, err := l.stream.CloseAndRecv()
	return cmp.Or(err, errors.New("colom: the server ended the load before its commit"))
}

// Add takes a record. Records are checked on the server, so an error may be of an earlier one, which it numbers.
func (l *Loader) Add(row []table.Value) error {
	if l.err != nil {
		return l.err
	}
	sent, sizeBytes := rpc.FromRow(row)
	if l.rows, l.sizeBytes = append(l.rows, sent), l.sizeBytes+sizeBytes; l.sizeBytes >= rpc.ChunkBytes {
		l.flush(false)
	}
	return l.err
}

func (l *Loader) flush(commit bool) {
	if err := l.send(&pb.ImportRequest{Rows: l.rows, Commit: commit}); err != nil {
		l.err = rpc.ReadError(l.ctx, err)
	}
	l.rows, l.sizeBytes = nil, 0
}

// Commit makes all the records visible at once. It ends the load, whatever its result.
func (l *Loader) Commit(ctx context.Context) error {
	defer context.AfterFunc(ctx, l.cancel)()
	defer func() { _ = l.Close() }() // which never fails
	if l.err = cmp.Or(l.err, ctx.Err()); l.err == nil {
		l.flush(true)
	}
	if l.err != nil {
		return l.err
	}
	if _, err := l.stream.CloseAndRecv(); err != nil {
		return rpc.WriteError(ctx, err)
	}
	return nil
}

// Close abandons what was not committed. Further calls do nothing.
func (l *Loader) Close() error {
	l.cancel()
	l.err = cmp.Or(l.err, db.ErrClosed)
	return nil
}
