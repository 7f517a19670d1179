package server

import (
	"context"
	"errors"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// keeper owns the store, and decides when it is read and how it is written.
type keeper interface {
	// local returns the store as this server has it.
	local() *db.DB
	// read returns the store once it holds every write that was acknowledged before the call,
	// unless it may be stale.
	read(ctx context.Context, stale bool) (*db.DB, error)
	// write makes a change: an ApplyRequest, or a request that changes the catalog.
	write(ctx context.Context, change proto.Message) error
	startImport(ctx context.Context, header *pb.ImportRequest_Header) (importer, error)
	standing() rpc.Standing
	// facts is for the status page.
	facts() [][2]string
	// handOver comes early in a drain, retire after it, and close last.
	handOver()
	retire()
	close() error
}

// importer takes the records of one import.
type importer interface {
	add(ctx context.Context, rows []*pb.Row) error
	commit(ctx context.Context) error
	close()
}

// single is the keeper of a server that stands alone.
type single struct {
	store *db.DB
	// catalog makes a check of the tables and the change that follows it one step.
	catalog turn
}

// turn is a lock that is waited for only as long as a context lasts.
type turn chan struct{}

func (t turn) take(ctx context.Context, step func() error) error {
	select {
	case t <- struct{}{}:
		defer func() { <-t }()
		return step()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func openSingle(dir string, opts *Options) (keeper, error) {
	store, err := db.Open(dir, &opts.Store)
	return &single{store, make(turn, 1)}, err
}

func (s *single) local() *db.DB                              { return s.store }
func (s *single) read(context.Context, bool) (*db.DB, error) { return s.store, nil }
func (s *single) standing() rpc.Standing                     { return rpc.Standing{} }
func (s *single) facts() [][2]string                         { return nil }
func (s *single) handOver()                                  {}
func (s *single) retire()                                    {}
func (s *single) close() error                               { return s.store.Close() }

func (s *single) write(ctx context.Context, change proto.Message) error {
	request, ok := change.(*pb.ApplyRequest)
	if !ok {
		return outcome(s.catalog.take(ctx, func() error { return changeCatalog(s.store, change) }))
	}
	for ctx.Err() == nil {
		var refusal error
		err := s.store.Update(func(tx *db.Txn) error {
			refusal = apply(s.store, tx, request)
			return refusal
		})
		// After a collision with another write, the conditions may hold all the same.
		if refusal != nil {
			return refusal
		} else if !errors.Is(err, db.ErrConflict) {
			return outcome(err)
		}
	}
	return ctx.Err()
}

// outcome marks the failure of a disk, after which a write may yet turn up. The store
// outlasts all calls, so what is closed can only be a keyspace that has been dropped.
func outcome(err error) error {
	if errors.Is(err, db.ErrClosed) {
		return rpc.Explain(rpc.ErrNoKeyspace, err.Error())
	} else if err != nil && rpc.IsInternal(err) {
		return rpc.Unknown(err)
	}
	return err
}

func (s *single) startImport(_ context.Context, header *pb.ImportRequest_Header) (importer, error) {
	l, err := startLoad(s.store, header)
	return singleImport{l, s.catalog}, err
}

type singleImport struct {
	*load
	catalog turn
}

func (i singleImport) commit(ctx context.Context) error {
	if _, err := table.Open(i.store, i.header.Table.GetName()); err == nil && i.header.UnlessKey == nil {
		return outcome(i.load.commit(ctx))
	}
	return outcome(i.catalog.take(ctx, func() error { return i.load.commit(ctx) }))
}
