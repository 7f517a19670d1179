package salvage

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/rangedel"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/run/visibility"
)

// sieve finds the strays of a table: entries that a reader would see, and that are no
// records. The first release took any put in a table's keyspace, and a query that meets
// such an entry fails.
type sieve struct {
	merged *bySeq
	schema *record.Schema
	ranges *rangedel.Set
	// now is the time that entries expire by.
	now int64

	lastKey []byte
	begun   bool
	// count is the strays so far. The first has firstKey, and is in firstFile.
	count     int64
	firstKey  []byte
	firstFile string
}

// newSieve returns nil for a keyspace that is no table.
func newSieve(k manifest.Keyspace, r *remains, now int64) (*sieve, error) {
	if len(k.Schema) == 0 {
		return nil, nil
	}
	schema, err := record.ParseSchema(k.Schema)
	if err != nil {
		return nil, fmt.Errorf("colom: the table %q: %w", k.Name, err)
	}
	s := &sieve{merged: newBySeq(r.streams), schema: schema, now: now}
	for _, t := range r.tombstones {
		s.ranges = s.ranges.With(t)
	}
	return s, nil
}

// next returns the next entry, or none at the end.
func (s *sieve) next() (one []entry.Entry, stray bool) {
	one, _ = s.merged.Next() // its streams record their damage, and go on
	if len(one) == 0 {
		return nil, false
	}
	e := &one[0]
	newest := !s.begun || !bytes.Equal(e.Key, s.lastKey)
	s.begun, s.lastKey = true, append(s.lastKey[:0], e.Key...)
	view := visibility.View{Seq: entry.MaxSeq, Now: s.now}
	if !newest || !view.HasValue(e) || s.schema.Check(e.Key, e.Value) == nil || view.HiddenByOwn(s.ranges, e) {
		return one, false
	}
	if s.count == 0 {
		s.firstKey, s.firstFile = bytes.Clone(e.Key), s.merged.file()
	}
	s.count++
	return one, true
}

// damage describes the strays that were found, with what becomes of them.
func (s *sieve) damage(table manifest.Keyspace, remedy string) Damage {
	cause := fmt.Errorf("entries of the table %q that are no records: %d, the first with the key %.80q; %s", table.Name, s.count, s.firstKey, remedy)
	return Damage{File: s.firstFile, Cause: cause, Space: table.Space, Harmless: true}
}

// withoutStrays is a table with a delete in place of each stray, so that no older value comes back.
type withoutStrays struct{ *sieve }

func (w withoutStrays) Next() ([]entry.Entry, error) {
	one, stray := w.next()
	if stray {
		return []entry.Entry{{Key: one[0].Key, Seq: one[0].Seq, Kind: entry.Delete}}, nil
	}
	return one, nil
}

// onlyStrays is the strays of a table.
type onlyStrays struct{ *sieve }

func (o onlyStrays) Next() ([]entry.Entry, error) {
	for {
		if one, stray := o.next(); stray || len(one) == 0 {
			return one, nil
		}
	}
}

// verifyTables looks for strays. The damage that it meets on its way has been reported.
func (s *store) verifyTables(ctx context.Context) error {
	if !slices.ContainsFunc(s.state.Keyspaces, func(k manifest.Keyspace) bool { return len(k.Schema) > 0 }) {
		return nil
	}
	reported := s.damage
	s.damage = nil
	defer func() { s.damage = reported }()
	logs, err := s.readLogs()
	if err != nil {
		return err
	}
	defer logs.close()
	spaces := s.gather(logs)
	defer spaces.close()
	for _, k := range s.state.Keyspaces {
		strays, err := newSieve(k, spaces.of(k.Space), time.Now().UnixNano())
		if err != nil {
			return err
		}
		for more := strays != nil; more && ctx.Err() == nil; {
			one, _ := strays.next()
			more = len(one) > 0
		}
		if strays != nil && strays.count > 0 {
			reported = append(reported, strays.damage(k, "queries fail on them, and colom repair sets them aside"))
		}
	}
	return s.obstacle()
}

// strayKeyspace returns a new keyspace for the strays of a table.
func strayKeyspace(settings *manifest.Settings, table string) manifest.Keyspace {
	const keptNameBytes = 200
	stem := strings.ToValidUTF8(table[:min(len(table), keptNameBytes)], "") + "_strays"
	settings.LastSpace++
	k := manifest.Keyspace{Space: settings.LastSpace, Name: freeName(settings.Keyspaces, stem)}
	settings.Keyspaces = settings.Keyspaces.With(k)
	return k
}
