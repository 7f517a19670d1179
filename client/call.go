package client

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"

	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// method is a method of the generated client.
type method[Request, Response any] func(pb.StoreClient, context.Context, *Request, ...grpc.CallOption) (Response, error)

// read makes a call that is safe to repeat.
func read[Request, Response any](ctx context.Context, r *rpc.Router, m method[Request, Response], request *Request) (response Response, _ error) {
	err := r.Read(ctx, func(conn *grpc.ClientConn) (err error) {
		response, err = m(pb.NewStoreClient(conn), ctx, request)
		return err
	})
	return response, err
}

func write[Request, Response any](ctx context.Context, r *rpc.Router, m method[Request, Response], request *Request) (response Response, _ error) {
	err := r.Write(ctx, func(conn *grpc.ClientConn, watch grpc.CallOption) (err error) {
		response, err = m(pb.NewStoreClient(conn), ctx, request, watch)
		return err
	})
	return response, err
}

// stream is the answers to one request. Its owner must call cancel.
type stream[Response any] struct {
	ctx    context.Context
	cancel context.CancelFunc
	from   grpc.ServerStreamingClient[Response]
	// first has been received and not yet taken.
	first *Response
	ended bool
}

// openStream tries again until the first message. After that, a new try would be of another moment.
func openStream[Request, Response any](ctx context.Context, r *rpc.Router, m method[Request, grpc.ServerStreamingClient[Response]], request *Request) (*stream[Response], error) {
	s := new(stream[Response])
	s.ctx, s.cancel = context.WithCancel(ctx)
	err := r.Read(ctx, func(conn *grpc.ClientConn) (err error) {
		if s.from, err = m(pb.NewStoreClient(conn), s.ctx, request); err == nil {
			s.first, err = s.from.Recv()
		}
		if s.ended = errors.Is(err, io.EOF); s.ended {
			return nil
		}
		return err
	})
	if err != nil {
		s.cancel()
		return nil, err
	}
	return s, nil
}

// next returns nil at the end.
func (s *stream[Response]) next() (*Response, error) {
	if first := s.first; first != nil || s.ended {
		s.first = nil
		return first, nil
	}
	response, err := s.from.Recv()
	if s.ended = errors.Is(err, io.EOF); err != nil && !s.ended {
		return nil, rpc.ReadError(s.ctx, err)
	}
	return response, nil
}
