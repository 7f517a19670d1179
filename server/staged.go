package server

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

const (
	// stagedFor is when the records of an import go, if its leader never ended it.
	stagedFor   = 24 * time.Hour
	dropTimeout = 2 * time.Second
)

// stageKey is 'i', 15 random bytes for the import, and the number of a chunk.
type stageKey [24]byte

func (k *stageKey) number() uint64     { return binary.BigEndian.Uint64(k[16:]) }
func (k *stageKey) setNumber(n uint64) { binary.BigEndian.PutUint64(k[16:], n) }

// staged is an import into a cluster. Its records go through the log into the reserved
// keyspace, and one more command has each member load them from there.
type staged struct {
	keeper    *replicated
	header    *pb.ImportRequest_Header
	next      stageKey
	rows      []*pb.Row
	sizeBytes int
	ended     bool
}

func (r *replicated) startImport(ctx context.Context, header *pb.ImportRequest_Header) (importer, error) {
	store, err := r.read(ctx, false)
	if err != nil {
		return nil, err
	}
	trial, err := startLoad(store, header) // so that a wrong header is refused before the records are sent
	if err != nil {
		return nil, err
	}
	trial.close()
	s := &staged{keeper: r, header: header, next: stageKey{'i'}}
	_, _ = rand.Read(s.next[1:16]) // which never fails
	return s, nil
}

func (s *staged) propose(ctx context.Context, kind byte, message proto.Message) error {
	command, err := proto.MarshalOptions{}.MarshalAppend(append([]byte{kind}, s.next[:]...), message)
	if err != nil {
		return err
	}
	return s.keeper.propose(ctx, command)
}

func (s *staged) add(ctx context.Context, rows []*pb.Row) error {
	const chunkBytes = 4 * rpc.ChunkBytes
	for _, row := range rows {
		sizeBytes := proto.Size(row) + 2
		if s.sizeBytes+sizeBytes > chunkBytes {
			if err := s.flush(ctx); err != nil {
				return err
			}
		}
		s.rows, s.sizeBytes = append(s.rows, row), s.sizeBytes+sizeBytes
	}
	return nil
}

func (s *staged) flush(ctx context.Context) error {
	err := s.propose(ctx, stageRows, &pb.ImportRequest{Rows: s.rows})
	s.rows, s.sizeBytes = nil, 0
	if s.next.setNumber(s.next.number() + 1); errors.Is(err, rpc.ErrOutcomeUnknown) {
		return fmt.Errorf("%w: the leader changed during the import, and nothing was imported", rpc.ErrUnavailable)
	}
	return err
}

func (s *staged) commit(ctx context.Context) error {
	if err := s.flush(ctx); err != nil {
		return err
	}
	err := s.propose(ctx, commitStaged, s.header)
	s.ended = err == nil || isVerdict(err)
	return err
}

func (s *staged) close() {
	ctx, cancel := context.WithTimeout(context.Background(), dropTimeout)
	defer cancel()
	if !s.ended && s.next.number() > 0 {
		_ = s.propose(ctx, dropStaged, &pb.ImportRequest{}) // or they expire
	}
}

func executeImport(step *cluster.Step, kind byte, key stageKey, message []byte) error {
	if kind == stageRows {
		return step.Update(func(tx *db.Txn) error { return tx.PutTTL(key[:], message, stagedFor) })
	}
	var refusal error
	if kind == commitStaged {
		if refusal = step.Alone(func() error { return loadStaged(step, key, message) }); refusal != nil && !isVerdict(refusal) {
			return refusal
		}
	}
	if err := step.Update(func(tx *db.Txn) error { return tx.DeleteRange(db.Prefix(key[:16])) }); err != nil {
		return err
	}
	return refusal
}

// loadStaged loads the chunks before end.
func loadStaged(step *cluster.Step, end stageKey, message []byte) error {
	header := new(pb.ImportRequest_Header)
	if err := proto.Unmarshal(message, header); err != nil {
		return err
	}
	l, err := startLoad(step.Store, header)
	if err != nil {
		return err
	}
	defer l.close()
	for key, n := end, uint64(0); n < end.number(); n++ {
		key.setNumber(n)
		var chunk pb.ImportRequest
		data, err := step.Own.Get(key[:])
		if errors.Is(err, db.ErrNotFound) {
			return refusef("the import took over %v, so its first records have been dropped", stagedFor)
		} else if err = errors.Join(err, step.Context.Err(), proto.Unmarshal(data, &chunk)); err != nil {
			return err
		} else if err := l.add(step.Context, chunk.Rows); err != nil {
			return err
		}
	}
	return l.commit(step.Context)
}
