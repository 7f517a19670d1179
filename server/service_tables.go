package server

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc/metadata"

	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

func (s *service) ListTables(ctx context.Context, request *pb.ListTablesRequest) (*pb.ListTablesResponse, error) {
	store, err := s.keeper.read(ctx, request.Stale)
	names := []string{request.Name}
	if err == nil && request.Name == "" {
		names, err = table.List(store)
	}
	if err != nil {
		return nil, err
	}
	response := new(pb.ListTablesResponse)
	for _, name := range names {
		if t, err := table.Open(store, name); err == nil {
			response.Tables = append(response.Tables, rpc.FromSchema(t.Name(), t.Schema()))
		} else if request.Name != "" || !errors.Is(err, table.ErrNoTable) { // or it has just been dropped
			return nil, err
		}
	}
	return response, nil
}

func (s *service) CreateTable(ctx context.Context, request *pb.CreateTableRequest) (*pb.CreateTableResponse, error) {
	return &pb.CreateTableResponse{}, s.keeper.write(ctx, request)
}

func (s *service) AddColumn(ctx context.Context, request *pb.AddColumnRequest) (*pb.AddColumnResponse, error) {
	return &pb.AddColumnResponse{}, s.keeper.write(ctx, request)
}

func (s *service) GetRow(ctx context.Context, request *pb.GetRowRequest) (*pb.GetRowResponse, error) {
	store, err := s.keeper.read(ctx, request.Stale)
	if err != nil {
		return nil, err
	}
	t, err := table.Open(store, request.Table)
	if err != nil {
		return nil, err
	}
	values, err := rpc.ToRow(nil, request.Key)
	if err == nil {
		values, err = t.GetRow(values...)
	}
	row, _ := rpc.FromRow(values)
	return &pb.GetRowResponse{Row: row}, rpc.Invalid(err)
}

func (s *service) Import(stream pb.Store_ImportServer) error {
	ctx := stream.Context()
	request, err := stream.Recv()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	} else if request.GetHeader() == nil {
		return rpc.Invalidf("the first message of an import has no header")
	}
	into, err := s.keeper.startImport(ctx, request.Header)
	if err != nil {
		return err
	}
	defer into.close()
	if err := stream.SendHeader(metadata.MD{}); err != nil {
		return err
	}
	for err = into.add(ctx, request.Rows); err == nil && !request.Commit; {
		switch request, err = stream.Recv(); {
		case errors.Is(err, io.EOF):
			err = rpc.Invalidf("the import ended without a commit, so nothing was imported")
		case request.GetHeader() != nil:
			err = rpc.Invalidf("the import has a second header")
		case err == nil:
			err = into.add(ctx, request.Rows)
		}
	}
	if err == nil {
		err = into.commit(ctx)
	}
	if err != nil {
		return err
	}
	return stream.SendAndClose(&pb.ImportResponse{})
}

func (s *service) Query(request *pb.QueryRequest, stream pb.Store_QueryServer) error {
	values, err := rpc.ToRow(nil, &pb.Row{Values: request.Arguments})
	if err != nil {
		return err
	}
	arguments := make([]any, len(values))
	for i, value := range values {
		arguments[i] = value
	}
	store, err := s.keeper.read(stream.Context(), request.Stale)
	if err != nil {
		return err
	}
	rows, err := table.Query(stream.Context(), store, request.Sql, arguments...)
	if err != nil {
		return rpc.Invalid(err)
	}
	out := chunker[pb.Row]{send: func(rows []*pb.Row) error { return stream.Send(&pb.QueryResponse{Rows: rows}) }}
	for err = stream.Send(&pb.QueryResponse{Columns: rpc.FromColumns(rows.Columns()...)}); err == nil && rows.Next(); {
		err = out.add(rpc.FromRow(rows.Values()))
	}
	if closeErr := rows.Close(); err != nil {
		return err
	} else if closeErr != nil {
		return rpc.Invalid(closeErr)
	}
	return out.flush()
}
