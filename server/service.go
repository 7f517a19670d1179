package server

import (
	"context"
	"iter"
	"runtime/debug"
	"slices"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// service implements pb.StoreServer. This file has its calls on keys and keyspaces.
type service struct {
	pb.UnsafeStoreServer // so that a method which is missing does not compile
	keeper               keeper
	// home is the server's directory.
	home     *vfs.HeldDir
	readOnly bool
}

func (s *service) readKeyspace(ctx context.Context, name string, stale bool) (*db.Keyspace, error) {
	store, err := s.keeper.read(ctx, stale)
	if err != nil {
		return nil, err
	}
	return findKeyspace(store, name)
}

func (s *service) Get(ctx context.Context, request *pb.GetRequest) (*pb.GetResponse, error) {
	keyspace, err := s.readKeyspace(ctx, request.Keyspace, request.Stale)
	if err != nil {
		return nil, err
	}
	value, err := keyspace.Get(request.Key)
	return &pb.GetResponse{Value: value}, err
}

// chunker sends items in messages of about rpc.ChunkBytes. A send waits for the client.
type chunker[T any] struct {
	send      func([]*T) error
	items     []*T
	sizeBytes int
}

func (c *chunker[T]) add(item *T, sizeBytes int) error {
	const overheadBytes = 16
	c.items = append(c.items, item)
	if c.sizeBytes += sizeBytes + overheadBytes; c.sizeBytes < rpc.ChunkBytes {
		return nil
	}
	return c.flush()
}

func (c *chunker[T]) flush() error {
	items := c.items
	if c.items, c.sizeBytes = nil, 0; len(items) == 0 {
		return nil
	}
	return c.send(items)
}

// MultiGet takes one key at a time, since any value may be 64 MiB.
func (s *service) MultiGet(request *pb.MultiGetRequest, stream pb.Store_MultiGetServer) error {
	keyspace, err := s.readKeyspace(stream.Context(), request.Keyspace, request.Stale)
	if err != nil {
		return err
	}
	snapshot, err := keyspace.NewSnapshot()
	if err != nil {
		return err
	}
	defer func() { _ = snapshot.Close() }() // only a second Close fails
	out := chunker[pb.MultiGetResponse_Result]{send: func(results []*pb.MultiGetResponse_Result) error {
		return stream.Send(&pb.MultiGetResponse{Results: results})
	}}
	for key := range slices.Chunk(request.Keys, 1) {
		values, err := snapshot.MultiGet(key)
		if err == nil {
			err = out.add(&pb.MultiGetResponse_Result{Value: values[0]}, len(values[0]))
		}
		if err != nil {
			return err
		}
	}
	return out.flush()
}

func (s *service) Scan(request *pb.ScanRequest, stream pb.Store_ScanServer) error {
	keyspace, err := s.readKeyspace(stream.Context(), request.Keyspace, request.Stale)
	if err != nil {
		return err
	}
	walk := keyspace.All
	if request.Reverse {
		walk = keyspace.Backward
	}
	out := chunker[pb.ScanResponse_Entry]{send: func(entries []*pb.ScanResponse_Entry) error {
		return stream.Send(&pb.ScanResponse{Entries: entries})
	}}
	if err := copyEntries(walk(rpc.ToRange(request.Range)), request.Limit, &out); err != nil {
		return err
	}
	return out.flush()
}

// copyEntries stops after limit entries, unless that is zero.
func copyEntries(entries iter.Seq2[db.Entry, error], limit uint64, out *chunker[pb.ScanResponse_Entry]) (err error) {
	// The entries may point into a mapped file, and a bad disk must not end the server.
	defer fault.Catch(&err, "a run", debug.SetPanicOnFault(true))
	for e, err := range entries {
		if err == nil {
			both := slices.Concat(e.Key, e.Value)
			err = out.add(&pb.ScanResponse_Entry{Key: both[:len(e.Key)], Value: both[len(e.Key):]}, len(both))
		}
		if limit--; err != nil || limit == 0 {
			return err
		}
	}
	return nil
}

func (s *service) writeOne(ctx context.Context, write *pb.Write) error {
	return s.keeper.write(ctx, &pb.ApplyRequest{Writes: []*pb.Write{write}})
}

func (s *service) Put(ctx context.Context, request *pb.PutRequest) (*pb.PutResponse, error) {
	return &pb.PutResponse{}, s.writeOne(ctx, &pb.Write{Change: &pb.Write_Put{Put: request}})
}

func (s *service) Delete(ctx context.Context, request *pb.DeleteRequest) (*pb.DeleteResponse, error) {
	return &pb.DeleteResponse{}, s.writeOne(ctx, &pb.Write{Change: &pb.Write_Delete{Delete: request}})
}

func (s *service) DeleteRange(ctx context.Context, request *pb.DeleteRangeRequest) (*pb.DeleteRangeResponse, error) {
	return &pb.DeleteRangeResponse{}, s.writeOne(ctx, &pb.Write{Change: &pb.Write_DeleteRange{DeleteRange: request}})
}

func (s *service) Apply(ctx context.Context, request *pb.ApplyRequest) (*pb.ApplyResponse, error) {
	return &pb.ApplyResponse{}, s.keeper.write(ctx, request)
}

func (s *service) ListKeyspaces(ctx context.Context, request *pb.ListKeyspacesRequest) (*pb.ListKeyspacesResponse, error) {
	store, err := s.keeper.read(ctx, request.Stale)
	if err != nil {
		return nil, err
	}
	names, err := store.Keyspaces()
	return &pb.ListKeyspacesResponse{Names: slices.DeleteFunc(names, func(name string) bool { return name == reservedKeyspace })}, err
}

func (s *service) CreateKeyspace(ctx context.Context, request *pb.CreateKeyspaceRequest) (*pb.CreateKeyspaceResponse, error) {
	return &pb.CreateKeyspaceResponse{}, s.keeper.write(ctx, request)
}

func (s *service) DropKeyspace(ctx context.Context, request *pb.DropKeyspaceRequest) (*pb.DropKeyspaceResponse, error) {
	return &pb.DropKeyspaceResponse{}, s.keeper.write(ctx, request)
}
