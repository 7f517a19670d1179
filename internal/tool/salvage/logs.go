package salvage

import (
	"errors"
	"fmt"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/wal"
	"github.com/colomdb/colom/memtable"
)

const tableBytes = 16 << 20

// logged is the batches that the logs still hold.
type logged struct {
	maker  memtable.Maker
	tables []*memtable.Table
	// names has the log that each table begins in.
	names []string
	// last is the last sequence number found, or zero if the start is unknown.
	last uint64
	// pastManifest says that some follow a change that the manifest lacks.
	pastManifest bool
}

func (l *logged) close() {
	for _, t := range l.tables {
		t.Close()
	}
	l.maker.Trim()
}

// readLogs takes every whole batch, also those after a gap.
func (s *store) readLogs() (*logged, error) {
	l, name := &logged{maker: memtable.Maker{CapacityBytes: tableBytes}}, layout.Manifest
	if s.state != nil {
		l.last = s.state.FlushedSeq
		for _, log := range wal.Missing(s.state, s.logs) {
			s.damage = append(s.damage, Damage{File: log.Name(), Cause: errors.New("it is missing, and held synced writes")})
		}
	}
	var failure error
	for _, log := range s.logs {
		name = log.Name()
		begin := func(start wal.Start) error {
			if start.Other != nil {
				s.damage = append(s.damage, Damage{File: name, Cause: start.Other})
			}
			return nil
		}
		err := wal.Scan(s.dir, log, begin, func(record wal.Record) error {
			size, err := batch.Check(record.Payload)
			if errors.Is(err, errors.ErrUnsupported) {
				return err
			}
			if record.IsSeal() && record.DamageAt < record.Offset && record.DamageAt > 0 && (s.state == nil || l.last >= s.state.LoggedSeq) {
				s.damage = append(s.damage, Damage{File: name, Cause: fmt.Errorf("its last writes are damaged, from offset %d", record.DamageAt)})
			}
			if s.state != nil && record.Epoch() > s.state.Epoch && !l.pastManifest {
				l.pastManifest = true
				s.damage = append(s.damage, Damage{File: layout.Manifest, Cause: fmt.Errorf("it is from an earlier moment than %s", name)})
			}
			if err != nil || size.Writes == 0 || record.Seq <= l.last {
				return nil // if it was needed, the gap is reported
			}
			if (l.last > 0 || s.state != nil) && record.Seq > l.last+1 {
				s.lostWrites(name, l.last+1, record.Seq-1)
			}
			failure = l.add(name, record, size)
			return failure
		})
		if failure != nil || errors.Is(err, errors.ErrUnsupported) {
			l.close()
			return nil, err
		} else if err != nil {
			s.damage = append(s.damage, Damage{File: name, Cause: err})
		}
	}
	if s.state != nil && l.last < s.state.LoggedSeq {
		s.lostWrites(name, l.last+1, s.state.LoggedSeq)
	}
	return l, nil
}

func (s *store) lostWrites(name string, first, last uint64) {
	s.damage = append(s.damage, Damage{File: name, Cause: fmt.Errorf("the log lacks %d logged write(s), numbers %d to %d", last-first+1, first, last)})
}

func (l *logged) add(name string, record wal.Record, size batch.Size) error {
	if len(l.tables) == 0 || !l.tables[len(l.tables)-1].Reserve(size) {
		table, err := l.maker.New(size, 0)
		if err != nil {
			return err
		}
		l.tables, l.names = append(l.tables, table), append(l.names, name)
	}
	l.tables[len(l.tables)-1].AddBatch(record.Seq, record.Payload)
	l.last = record.Seq + uint64(size.Writes) - 1
	return nil
}
