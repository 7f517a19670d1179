package wal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// Apply takes a batch that starts at a sequence number. The payload is good during the call.
type Apply func(seq uint64, payload []byte, size batch.Size) error

var errMissing = errors.New("it is missing, and held synced writes; was the store copied while it was open?")

// Replay applies the longest unbroken series of batches that follows the runs of state,
// and returns its last sequence number. logs is those of state's writer from its FirstLog
// on that dir has, oldest first. If anything that was synced is missing from the series,
// or the logs are not of the same moment as state, it returns fault.ErrCorrupt.
func Replay(dir vfs.Dir, state *manifest.State, logs []layout.File, apply Apply) (uint64, error) {
	if missing := Missing(state, logs); len(missing) > 0 {
		return 0, fault.Corrupt(dir.Path(missing[0].Name()), errMissing)
	}
	r := replay{dir: dir, state: state, last: state.FlushedSeq, apply: apply, path: dir.Path("")}
	if len(logs) > 0 {
		r.path = dir.Path(logs[0].Name())
	}
	for _, log := range logs {
		if err := r.read(log); err != nil {
			return 0, err
		}
	}
	if r.last < state.LoggedSeq {
		return 0, r.corrupt()
	}
	return r.last, nil
}

// Missing returns the logs that state names and that are not among logs.
func Missing(state *manifest.State, logs []layout.File) (missing []layout.File) {
	for _, number := range state.Logs {
		if log := logFile(state.Tag, number); !slices.Contains(logs, log) {
			missing = append(missing, log)
		}
	}
	return missing
}

func logFile(tag layout.Tag, number uint64) layout.File {
	return layout.File{Number: number, Tag: tag, Kind: layout.Log}
}

type replay struct {
	dir   vfs.Dir
	state *manifest.State
	apply Apply
	last  uint64
	// previous is the number of the last log that was begun.
	previous uint64
	// path and end are where the unbroken series has got to.
	path string
	end  int64
	// broken says that the series has ended, at path and end. absent says that there is no such file.
	broken, absent bool
}

func (r *replay) corrupt() error {
	if r.absent {
		return fault.Corrupt(r.path, errMissing)
	}
	return fault.Corrupt(r.path, fmt.Errorf("synced writes after number %d are damaged or missing, at offset %d", r.last, r.end))
}

func (r *replay) read(log layout.File) error {
	path := r.dir.Path(log.Name())
	begin := func(start Start) error {
		if !start.Whole && slices.Contains(r.state.Logs, log.Number) {
			return fault.Corrupt(path, cmp.Or(start.Other, errors.New("its header, at offset 0, is damaged or cut off")))
		}
		if !r.broken && start.Previous > r.previous && start.Previous >= r.state.FirstLog {
			r.broken, r.absent = true, true
			r.path = r.dir.Path(logFile(log.Tag, start.Previous).Name())
		}
		r.previous = log.Number
		return nil
	}
	return Scan(r.dir, log, begin, func(record Record) error { return r.visit(path, record) })
}

func (r *replay) visit(path string, record Record) error {
	isBatch := len(record.Payload) > 0
	switch {
	case r.broken:
	case record.DamageAt < record.Offset:
		r.broken = true
		r.path, r.end = path, record.DamageAt
	case isBatch && record.Seq != r.last+1:
		r.broken = true
	}
	if r.broken {
		// A later file is synced only after all earlier ones.
		if path == r.path && record.Synced > r.end || path != r.path && record.Synced > 0 {
			return r.corrupt()
		}
		return nil
	}
	if record.Epoch() > r.state.Epoch {
		cause := fmt.Errorf("it is from an earlier moment than %s; was the store copied while it was open?", path)
		return fault.Corrupt(r.dir.Path(layout.Manifest), cause)
	}
	if !isBatch {
		return nil
	}
	size, err := batch.Check(record.Payload)
	if err != nil {
		return fault.InFile(path, fmt.Errorf("the record at offset %d: %w", record.Offset, err))
	}
	r.last += uint64(size.Writes)
	r.path, r.end = path, record.Offset+headerBytes+int64(len(record.Payload))
	return r.apply(record.Seq, record.Payload, size)
}
