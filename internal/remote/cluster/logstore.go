package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"log/slog"

	"github.com/hashicorp/raft"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/wire"
)

// logStore is Raft's LogStore and StableStore. It needs no lock beside the store's own. Every
// write is synced before it returns, and Raft acknowledges an entry or grants a vote only then.
//
//	'l' index (8 bytes, big-endian) 0    term, type, extensions, the count of further parts, data
//	'l' index n                          part n of the data
//	's' name                             Raft's term and vote, the IDs of the member and its cluster, and an alarm
type logStore struct {
	store *db.DB
	// fail is told of a write that failed. Raft would only log it, and stay on as a member that takes no entries.
	fail func(error)
}

const (
	partBytes      = 16 << 20
	logMemoryBytes = 64 << 20

	logPrefix   = "l"
	logKeyBytes = len(logPrefix) + 8 + 1
)

func openLog(dir string, logger *slog.Logger, fail func(error)) (*logStore, error) {
	store, err := db.Open(dir, &db.Options{Sync: true, MemoryLimit: logMemoryBytes, Logger: logger.With("store", logDir)})
	if err != nil {
		return nil, err
	}
	return &logStore{store: store, fail: fail}, nil
}

// reportWrite tells the member if a write has failed, and returns its error.
func (s *logStore) reportWrite(err error) error {
	if err != nil {
		s.fail(fmt.Errorf("colom: the cluster's log could not be written: %w", err))
	}
	return err
}

func logKey(index uint64, part int) []byte {
	key := make([]byte, 0, logKeyBytes)
	key = append(key, logPrefix...)
	key = binary.BigEndian.AppendUint64(key, index)
	return append(key, byte(part))
}

// FirstIndex implements raft.LogStore.
func (s *logStore) FirstIndex() (uint64, error) {
	return firstWhole(s.store.All(db.Prefix([]byte(logPrefix))))
}

// LastIndex implements raft.LogStore.
func (s *logStore) LastIndex() (uint64, error) {
	return firstWhole(s.store.Backward(db.Prefix([]byte(logPrefix))))
}

// firstWhole returns the index of the first part 0 among parts, or zero if there is none.
func firstWhole(parts iter.Seq2[db.Entry, error]) (uint64, error) {
	for part, err := range parts {
		if err != nil {
			return 0, err
		}
		if len(part.Key) == logKeyBytes && part.Key[logKeyBytes-1] == 0 {
			return binary.BigEndian.Uint64(part.Key[len(logPrefix):]), nil
		}
	}
	return 0, nil
}

// GetLog implements raft.LogStore. An entry that is deleted between the reads of its parts is not found.
func (s *logStore) GetLog(index uint64, log *raft.Log) error {
	err := s.readEntry(index, log)
	if errors.Is(err, db.ErrNotFound) {
		return raft.ErrLogNotFound // not wrapped, since Raft compares it with ==
	}
	return err
}

func (s *logStore) readEntry(index uint64, log *raft.Log) error {
	*log = raft.Log{Index: index}
	head, err := s.store.Get(logKey(index, 0))
	if err != nil {
		return err
	}
	r := wire.NewReader(head)
	log.Term = r.Uint()
	log.Type = raft.LogType(r.Byte())
	log.Extensions = r.Bytes()
	furtherParts := int(r.Byte())
	if err := r.Err(); err != nil {
		return fmt.Errorf("%w: entry %d of the log: %w", db.ErrCorrupt, index, err)
	}
	log.Data = r.Rest()
	for part := 1; part <= furtherParts; part++ {
		log.Data, err = s.store.AppendGet(log.Data, logKey(index, part))
		if err != nil {
			return err
		}
	}
	return nil
}

// StoreLog implements raft.LogStore.
func (s *logStore) StoreLog(log *raft.Log) error { return s.StoreLogs([]*raft.Log{log}) }

// StoreLogs implements raft.LogStore.
func (s *logStore) StoreLogs(logs []*raft.Log) error {
	err := s.writeEntries(logs)
	return s.reportWrite(err)
}

// writeEntries may need several batches, and a crash may come between them. The entries go in
// their order and part 0 of each goes last, so what is left is a log without a gap in which
// every entry that has part 0 is whole.
func (s *logStore) writeEntries(logs []*raft.Log) error {
	batch := s.store.NewBatch()
	batchBytes := 0
	for _, log := range logs {
		for part := lastPart(log); part >= 0; part-- {
			if batchBytes >= partBytes {
				if err := s.store.Apply(batch); err != nil {
					return err
				}
				batch.Reset()
				batchBytes = 0
			}
			value := encodePart(log, part)
			if err := batch.Put(logKey(log.Index, part), value); err != nil {
				return err
			}
			batchBytes += len(value)
		}
	}
	return s.store.Apply(batch)
}

func lastPart(log *raft.Log) int { return max(len(log.Data)-1, 0) / partBytes }

func encodePart(log *raft.Log, part int) []byte {
	start := part * partBytes
	end := min(start+partBytes, len(log.Data))
	if part > 0 {
		return log.Data[start:end]
	}
	head := binary.AppendUvarint(nil, log.Term)
	head = append(head, byte(log.Type))
	head = wire.AppendBytes(head, log.Extensions)
	head = append(head, byte(lastPart(log)))
	return append(head, log.Data[start:end]...)
}

// DeleteRange implements raft.LogStore. It is one write, so a crash leaves no gap.
func (s *logStore) DeleteRange(first, last uint64) error {
	err := s.store.DeleteRange(db.Range{Start: logKey(first, 0), End: logKey(last+1, 0)})
	return s.reportWrite(err)
}

// dropUnlessLeadsTo deletes the entries up to a snapshot's last, unless that one is among them.
//
// If the log has the snapshot's last entry, with its term, then all before it are committed too.
// Otherwise some may never have been. Raft trims the log after a snapshot only by length, so it
// would keep them, and as a leader send them to others.
func (s *logStore) dropUnlessLeadsTo(index, term uint64) error {
	first, err := s.FirstIndex()
	if err != nil {
		return err
	}
	if first == 0 || first > index {
		return nil
	}
	var last raft.Log
	err = s.GetLog(index, &last)
	if err != nil && !errors.Is(err, raft.ErrLogNotFound) {
		return err
	}
	if err == nil && last.Term == term {
		return nil
	}
	return s.DeleteRange(first, index)
}
