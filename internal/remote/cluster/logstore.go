package cluster

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"strings"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/wire"
)

// logStore is Raft's LogStore and StableStore. Every write is synced.
//
//	'l' index (8 bytes, big-endian) 0    term, type, extensions, the count of further parts, data
//	'l' index n                          part n of the data
//	's' name                             Raft's term and vote, the IDs of the member and its cluster, and an alarm
//
// Part 0 is written last, so an entry that has it is whole.
type logStore struct {
	store *db.DB
	// fail is told of a write that failed. Raft would only log it, and stay on as a member that takes no entries.
	fail func(error)
}

const (
	partBytes      = 16 << 20
	logMemoryBytes = 64 << 20
	// Raft's names for the two halves of a vote.
	voteTermName, voteCandidateName = "LastVoteTerm", "LastVoteCand"
)

func openLog(dir string, logger *slog.Logger, fail func(error)) (*logStore, error) {
	store, err := db.Open(dir, &db.Options{Sync: true, MemoryLimit: logMemoryBytes, Logger: logger.With("store", logDir)})
	if err != nil {
		return nil, err
	}
	return &logStore{store, fail}, nil
}

func (s *logStore) wrote(err error) error {
	if err != nil {
		s.fail(fmt.Errorf("colom: the cluster's log could not be written: %w", err))
	}
	return err
}

// memberID makes one up at the first start. A member that has lost its log and its vote
// has lost its ID with them, so it can never be taken for the one that made promises.
func (s *logStore) memberID() (string, error) {
	name := []byte("MemberID")
	id, err := s.Get(name)
	if err == nil && id == nil {
		id = []byte(newID())
		err = s.Set(name, id)
	}
	return string(id), err
}

// clusterName is where the ID of the cluster is kept whose log this is.
var clusterName = []byte("ClusterID")

// bind records the log's cluster, unless that has been done.
func (s *logStore) bind(cluster string) error {
	bound, err := s.Get(clusterName)
	if err != nil || bound != nil {
		return err
	}
	return s.Set(clusterName, []byte(cluster))
}

func newID() string { return strings.ToLower(rand.Text()[:12]) }

func logKey(index uint64, part int) []byte {
	return append(binary.BigEndian.AppendUint64(append(make([]byte, 0, 10), 'l'), index), byte(part))
}

func (s *logStore) FirstIndex() (uint64, error) { return edge(s.store.All(db.Prefix([]byte("l")))) }
func (s *logStore) LastIndex() (uint64, error)  { return edge(s.store.Backward(db.Prefix([]byte("l")))) }

func edge(entries iter.Seq2[db.Entry, error]) (uint64, error) {
	for e, err := range entries {
		if err != nil {
			return 0, err
		} else if len(e.Key) == 10 && e.Key[9] == 0 {
			return binary.BigEndian.Uint64(e.Key[1:]), nil
		}
	}
	return 0, nil
}

func (s *logStore) GetLog(index uint64, log *raft.Log) error {
	head, err := s.store.Get(logKey(index, 0))
	r := wire.NewReader(head)
	*log = raft.Log{Index: index, Term: r.Uint(), Type: raft.LogType(r.Byte()), Extensions: r.Bytes()}
	parts := int(r.Byte())
	if err == nil && r.Err() != nil {
		return fmt.Errorf("%w: entry %d of the log: %w", db.ErrCorrupt, index, r.Err())
	}
	log.Data = r.Rest()
	for part := 1; part <= parts && err == nil; part++ {
		log.Data, err = s.store.AppendGet(log.Data, logKey(index, part))
	}
	if errors.Is(err, db.ErrNotFound) {
		return raft.ErrLogNotFound
	}
	return err
}

func (s *logStore) StoreLog(log *raft.Log) error { return s.StoreLogs([]*raft.Log{log}) }

func (s *logStore) StoreLogs(logs []*raft.Log) error { return s.wrote(s.storeLogs(logs)) }

func (s *logStore) storeLogs(logs []*raft.Log) error {
	b, sizeBytes := s.store.NewBatch(), 0
	for _, log := range logs {
		parts := max(len(log.Data)-1, 0) / partBytes
		for part := parts; part >= 0; part-- {
			value := log.Data[part*partBytes : min((part+1)*partBytes, len(log.Data))]
			if part == 0 {
				head := wire.AppendBytes(append(binary.AppendUvarint(nil, log.Term), byte(log.Type)), log.Extensions)
				value = append(append(head, byte(parts)), value...)
			}
			if sizeBytes >= partBytes {
				if err := s.store.Apply(b); err != nil {
					return err
				}
				b.Reset()
				sizeBytes = 0
			}
			if err := b.Put(logKey(log.Index, part), value); err != nil {
				return err
			}
			sizeBytes += len(value)
		}
	}
	return s.store.Apply(b)
}

func (s *logStore) DeleteRange(first, last uint64) error {
	return s.wrote(s.store.DeleteRange(db.Range{Start: logKey(first, 0), End: logKey(last+1, 0)}))
}

// dropUnlessLeadsTo deletes the entries up to a snapshot's last, unless that one is among them.
// Some may never have been committed. Raft would keep them, and as a leader send them to others.
func (s *logStore) dropUnlessLeadsTo(index, term uint64) error {
	first, err := s.FirstIndex()
	if err != nil || first == 0 || first > index {
		return err
	}
	var last raft.Log
	if err := s.GetLog(index, &last); err == nil && last.Term == term {
		return nil
	} else if err != nil && !errors.Is(err, raft.ErrLogNotFound) {
		return err
	}
	return s.DeleteRange(first, index)
}

func stableKey(name []byte) []byte { return append([]byte("s"), name...) }

func (s *logStore) Set(name, value []byte) error {
	return s.wrote(s.store.Put(stableKey(name), value))
}

// Get returns nil for a name that is absent.
func (s *logStore) Get(name []byte) ([]byte, error) {
	value, err := s.store.Get(stableKey(name))
	if errors.Is(err, db.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

// SetUint64 forgets the last vote's candidate together with its term. Raft writes the new candidate
// next. After a crash between the two, it would vote for the old one without a look at its log.
func (s *logStore) SetUint64(name []byte, n uint64) error {
	return s.wrote(s.store.Update(func(tx *db.Txn) error {
		if string(name) == voteTermName {
			if err := tx.Delete(stableKey([]byte(voteCandidateName))); err != nil {
				return err
			}
		}
		return tx.Put(stableKey(name), binary.AppendUvarint(nil, n))
	}))
}

func (s *logStore) GetUint64(name []byte) (uint64, error) {
	value, err := s.Get(name)
	n, _ := binary.Uvarint(value)
	return n, err
}
