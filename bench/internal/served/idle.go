package served

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync/atomic"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// serveIdle has the server's transport, and none of its guard, metrics or store.
func serveIdle(ctx context.Context) error {
	listener, err := net.Listen("tcp", anyPort)
	if err != nil {
		return err
	}
	s := grpc.NewServer(rpc.ServerOptions()...)
	pb.RegisterStoreServer(s, new(idle))
	defer context.AfterFunc(ctx, s.Stop)()
	fmt.Println(listener.Addr())
	if err := s.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}

// idle answers every read with the first record that it was given.
type idle struct {
	pb.UnimplementedStoreServer
	first atomic.Pointer[pb.PutRequest]
}

func (s *idle) Put(_ context.Context, request *pb.PutRequest) (*pb.PutResponse, error) {
	s.first.CompareAndSwap(nil, request)
	return &pb.PutResponse{}, nil
}

func (s *idle) Get(context.Context, *pb.GetRequest) (*pb.GetResponse, error) {
	return &pb.GetResponse{Value: s.first.Load().GetValue()}, nil
}

// Scan sends one message, as the server does for YCSB's 100 records or fewer.
func (s *idle) Scan(request *pb.ScanRequest, stream pb.Store_ScanServer) error {
	const mostEntries = 1000
	entry := &pb.ScanResponse_Entry{Key: request.GetRange().GetStart(), Value: s.first.Load().GetValue()}
	return stream.Send(&pb.ScanResponse{Entries: slices.Repeat([]*pb.ScanResponse_Entry{entry}, int(min(request.Limit, mostEntries)))})
}
