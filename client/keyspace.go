package client

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// Keyspace is a named set of keys. It has the reads and writes of DB, and needs no closing.
type Keyspace struct{ keys }

// Name returns the keyspace's name, which is empty for the default one.
func (k *Keyspace) Name() string { return k.name }

// keys is the calls that DB and Keyspace share.
type keys struct {
	router *rpc.Router
	stale  bool
	name   string
}

// checkSize refuses what the server would, before it is sent.
func checkSize(key, value []byte) error {
	if len(key) > entry.MaxKeyBytes {
		return fmt.Errorf("%w: the key is %d bytes, and the limit is %d", db.ErrTooLarge, len(key), entry.MaxKeyBytes)
	} else if len(value) > entry.MaxValueBytes {
		return fmt.Errorf("%w: the value is %d bytes, and the limit is %d", db.ErrTooLarge, len(value), entry.MaxValueBytes)
	}
	return nil
}

// Get returns the value of key, or db.ErrNotFound.
func (k *keys) Get(ctx context.Context, key []byte) ([]byte, error) {
	if err := checkSize(key, nil); err != nil {
		return nil, err
	}
	response, err := read(ctx, k.router, pb.StoreClient.Get, &pb.GetRequest{Keyspace: k.name, Key: key, Stale: k.stale})
	if err == nil && response.Value == nil {
		return []byte{}, nil
	}
	return response.GetValue(), err
}

// MultiGet returns the values of keys, all from one view: nil for a key that is absent,
// and a non-nil slice for any other.
func (k *keys) MultiGet(ctx context.Context, keys [][]byte) ([][]byte, error) {
	results, err := openStream(ctx, k.router, pb.StoreClient.MultiGet, &pb.MultiGetRequest{Keyspace: k.name, Keys: keys, Stale: k.stale})
	if err != nil {
		return nil, err
	}
	defer results.cancel()
	for values := make([][]byte, 0, len(keys)); ; {
		response, err := results.next()
		if err != nil {
			return nil, err
		} else if response == nil {
			return values, nil
		}
		for _, result := range response.Results {
			values = append(values, result.Value)
		}
	}
}

// ScanOptions configures Scan.
type ScanOptions struct {
	// Reverse starts at the last key.
	Reverse bool
	// Limit, if positive, is the most entries. It spares the server from reading ahead.
	Limit int64
}

// All yields the entries of r in key order, from a view that is fixed when the loop
// begins. An error comes as the last turn. The caller owns the entries.
func (k *keys) All(ctx context.Context, r db.Range) iter.Seq2[db.Entry, error] {
	return k.Scan(ctx, r, ScanOptions{})
}

// Backward is All from the last key to the first.
func (k *keys) Backward(ctx context.Context, r db.Range) iter.Seq2[db.Entry, error] {
	return k.Scan(ctx, r, ScanOptions{Reverse: true})
}

// Scan is All with options.
func (k *keys) Scan(ctx context.Context, r db.Range, opts ScanOptions) iter.Seq2[db.Entry, error] {
	return func(yield func(db.Entry, error) bool) {
		request := &pb.ScanRequest{Keyspace: k.name, Range: rpc.FromRange(r), Reverse: opts.Reverse, Limit: uint64(max(opts.Limit, 0)), Stale: k.stale}
		entries, err := openStream(ctx, k.router, pb.StoreClient.Scan, request)
		if err != nil {
			yield(db.Entry{}, err)
			return
		}
		defer entries.cancel()
		response, err := entries.next()
		for ; response != nil; response, err = entries.next() {
			for _, e := range response.Entries {
				if !yield(db.Entry{Key: e.Key, Value: e.Value}, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(db.Entry{}, err)
		}
	}
}

// Put sets the value of key.
func (k *keys) Put(ctx context.Context, key, value []byte) error {
	return k.put(ctx, &pb.PutRequest{Keyspace: k.name, Key: key, Value: value})
}

// PutTTL sets the value of key until ttl, which must be positive, has passed on the server.
func (k *keys) PutTTL(ctx context.Context, key, value []byte, ttl time.Duration) error {
	return k.put(ctx, &pb.PutRequest{Keyspace: k.name, Key: key, Value: value, TtlNanos: new(int64(ttl))})
}

func (k *keys) put(ctx context.Context, request *pb.PutRequest) error {
	err := checkSize(request.Key, request.Value)
	if err == nil {
		_, err = write(ctx, k.router, pb.StoreClient.Put, request)
	}
	return err
}

// Delete removes key. A key that is absent is no error.
func (k *keys) Delete(ctx context.Context, key []byte) error {
	err := checkSize(key, nil)
	if err == nil {
		_, err = write(ctx, k.router, pb.StoreClient.Delete, &pb.DeleteRequest{Keyspace: k.name, Key: key})
	}
	return err
}

// DeleteRange removes every key in r. A range that is reversed, or open at both ends, is db.ErrInvalidRange.
func (k *keys) DeleteRange(ctx context.Context, r db.Range) error {
	_, err := write(ctx, k.router, pb.StoreClient.DeleteRange, &pb.DeleteRangeRequest{Keyspace: k.name, Range: rpc.FromRange(r)})
	return err
}

// Compact merges what the keyspace holds of r into one run, on the server that the client
// is talking to. A goal that is not zero is first made the whole store's, as by db.Options.Optimize.
func (k *keys) Compact(ctx context.Context, r db.Range, goal db.Goal) error {
	request := &pb.CompactRequest{Keyspace: k.name, Range: rpc.FromRange(r), Optimize: pb.CompactRequest_Goal(goal)} // the numbers are the same
	_, err := read(ctx, k.router, pb.StoreClient.Compact, request)
	return err
}
