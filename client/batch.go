package client

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// Batch gathers conditions and writes for Apply, and copies their arguments. It holds as
// much as a db.Batch, where each also counts the name of its keyspace. It belongs to one
// goroutine at a time.
type Batch struct {
	keyspace string
	shared   *contents
}

type contents struct {
	request   pb.ApplyRequest
	sizeBytes int
}

// NewBatch returns an empty batch for the keyspace.
func (k *keys) NewBatch() *Batch { return &Batch{keyspace: k.name} }

// Apply makes all the writes of b, in order, or none. If a condition of b does not hold
// before the writes, it returns db.ErrConflict.
func (k *keys) Apply(ctx context.Context, b *Batch) error {
	if b == nil {
		return nil
	}
	_, err := write(ctx, k.router, pb.StoreClient.Apply, &b.contents().request)
	return err
}

func (b *Batch) contents() *contents {
	if b.shared == nil {
		b.shared = new(contents)
	}
	return b.shared
}

// In returns a view of the same batch for k, or for the default keyspace if k is nil.
func (b *Batch) In(k *Keyspace) *Batch {
	view := &Batch{shared: b.contents()}
	if k != nil {
		view.keyspace = k.name
	}
	return view
}

// Len returns the number of writes in the batch.
func (b *Batch) Len() int { return len(b.contents().request.Writes) }

// Reset empties the batch.
func (b *Batch) Reset() { *b.contents() = contents{} }

func (b *Batch) charge(part proto.Message) error {
	const framingBytes, leastBytes = 5, 32
	c := b.contents()
	sizeBytes := c.sizeBytes + max(proto.Size(part)+framingBytes, leastBytes)
	if sizeBytes > entry.MaxBatchBytes {
		return fmt.Errorf("%w: the batch would be %d bytes, and the limit is %d; apply it and start another", db.ErrTooLarge, sizeBytes, entry.MaxBatchBytes)
	}
	c.sizeBytes = sizeBytes
	return nil
}

func (b *Batch) add(write *pb.Write) error {
	err := b.charge(write)
	if err == nil {
		b.shared.request.Writes = append(b.shared.request.Writes, write)
	}
	return err
}

// IfEqual adds the condition that key has value.
func (b *Batch) IfEqual(key, value []byte) error { return b.require(key, append([]byte{}, value...)) }

// IfAbsent adds the condition that key has no value.
func (b *Batch) IfAbsent(key []byte) error { return b.require(key, nil) }

func (b *Batch) require(key, value []byte) error {
	condition := &pb.Condition{Keyspace: b.keyspace, Key: bytes.Clone(key), Value: value}
	err := checkSize(key, value)
	if err == nil {
		err = b.charge(condition)
	}
	if err == nil {
		b.shared.request.Conditions = append(b.shared.request.Conditions, condition)
	}
	return err
}

// Put adds a write of value to key.
func (b *Batch) Put(key, value []byte) error { return b.put(key, value, nil) }

// PutTTL adds a write that expires. The time runs from when the server applies the batch.
func (b *Batch) PutTTL(key, value []byte, ttl time.Duration) error {
	if ttl <= 0 {
		return fmt.Errorf("colom: the time to live is %v; it must be positive", ttl)
	}
	return b.put(key, value, new(int64(ttl)))
}

func (b *Batch) put(key, value []byte, ttlNanos *int64) error {
	if err := checkSize(key, value); err != nil {
		return err
	}
	put := &pb.PutRequest{Keyspace: b.keyspace, Key: bytes.Clone(key), Value: bytes.Clone(value), TtlNanos: ttlNanos}
	return b.add(&pb.Write{Change: &pb.Write_Put{Put: put}})
}

// Delete adds a removal of key.
func (b *Batch) Delete(key []byte) error {
	if err := checkSize(key, nil); err != nil {
		return err
	}
	return b.add(&pb.Write{Change: &pb.Write_Delete{Delete: &pb.DeleteRequest{Keyspace: b.keyspace, Key: bytes.Clone(key)}}})
}

// DeleteRange adds a removal of the keys in r. It is Apply that refuses an invalid range.
func (b *Batch) DeleteRange(r db.Range) error {
	request := &pb.DeleteRangeRequest{Keyspace: b.keyspace, Range: rpc.FromRange(db.Range{Start: bytes.Clone(r.Start), End: bytes.Clone(r.End)})}
	return b.add(&pb.Write{Change: &pb.Write_DeleteRange{DeleteRange: request}})
}

// PutRow adds a write as [Table.PutRow] does it.
func (b *Batch) PutRow(t *Table, row []table.Value) error {
	sent, _ := rpc.FromRow(row)
	return b.add(&pb.Write{Change: &pb.Write_PutRow{PutRow: &pb.TableRow{Table: t.name, Row: sent}}})
}

// DeleteRow adds a removal of the record with a key.
func (b *Batch) DeleteRow(t *Table, key ...table.Value) error {
	sent, _ := rpc.FromRow(key)
	return b.add(&pb.Write{Change: &pb.Write_DeleteRow{DeleteRow: &pb.TableRow{Table: t.name, Row: sent}}})
}
