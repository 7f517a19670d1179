package salvage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/lsm/wal"
	"github.com/colomdb/colom/internal/run"
)

// Report is what Verify or Repair found.
type Report struct {
	// Files and SizeBytes are the runs that were read. Logs is the logs.
	Files, Logs int
	SizeBytes   int64
	// Entries is the entries that were checked, or that the new store holds.
	Entries int64
	Damage  []Damage
}

func (s *store) report(entries int64) Report {
	return Report{Files: len(s.files), Logs: len(s.logs), SizeBytes: tree.SizeBytes(s.files), Entries: entries, Damage: s.damage}
}

// Verify checks the manifest, every checksum of the runs and logs, the order of
// the keys, that each key can be looked up, that all files are of one store and one
// moment, and that tables hold only records. Damage is part of the report; an
// error means that the store could not be examined.
func Verify(ctx context.Context, filesystem vfs.FS, dir string) (Report, error) {
	s, err := openStore(filesystem, dir)
	if err != nil {
		return Report{}, err
	}
	defer s.close()
	var entries int64
	for _, f := range s.files {
		entries += s.verifyRun(ctx, f)
	}
	if s.state != nil {
		_, err := wal.Replay(s.dir, s.state, s.logs, func(_ uint64, _ []byte, size batch.Size) error {
			entries += int64(size.Writes)
			return ctx.Err()
		})
		if err != nil {
			s.damage = append(s.damage, Damage{File: filepath.Base(fault.PathOf(err)), Cause: err})
		}
		if err := s.verifyTables(ctx); err != nil {
			return Report{}, err
		}
	}
	if err := cmp.Or(ctx.Err(), s.obstacle()); err != nil {
		return Report{}, err
	}
	return s.report(entries), nil
}

func (s *store) verifyRun(ctx context.Context, f *tree.File) (entries int64) {
	var (
		tally   run.Tally
		missing error
		value   []byte
	)
	before, w := len(s.damage), s.walk(f)
	defer w.close()
	for block := w.next(); len(block) > 0 && ctx.Err() == nil; block = w.next() {
		tally.Add(block)
		entries += int64(len(block))
		for i := 0; i < len(block) && missing == nil; i++ {
			e := &block[i]
			var found run.Version
			if value, found, missing = f.Reader.Get(value[:0], e.Key, entry.Hash(e.Key), e.Seq); missing == nil && found.Kind != e.Kind {
				missing = fmt.Errorf("its index or filter misses the key %.80q", e.Key)
			}
		}
	}
	if len(s.damage) > before {
		return entries
	}
	err := f.Reader.Verify()
	if err == nil {
		err = missing
	}
	if err == nil && !tally.Finish(f.Info.Space, f.Reader.Tombstones()).Equal(f.Info) {
		err = errors.New("its entries do not match its summary")
	}
	if err != nil {
		s.damage = append(s.damage, Damage{File: f.Name(), Cause: err, Harmless: true})
	}
	return entries
}
