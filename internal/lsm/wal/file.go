package wal

import (
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// Blocks are allocated in steps that grow with the file, between these sizes.
const (
	minAllocateBytes = 64 << 10
	maxAllocateBytes = 4 << 20
	// prepareBytes of the mapping are made writable at a time.
	prepareBytes = 256 << 10
)

// file is one log file. One goroutine appends while another may sync.
type file struct {
	number, salt uint64
	name, path   string
	file         vfs.File
	id           vfs.FileID
	// end is the offset after the last whole record, synced that after the last durable one.
	end, synced atomic.Int64

	// The appender's own. The mapping is nil if records go through write calls.
	mapping                                vfs.Mapping
	mapped                                 []byte
	allocated, prepared, advised, released int64
	advising                               sync.WaitGroup
	scratch                                []byte
	// epoch is the last that the file has a note of.
	epoch uint64

	// Guarded by Log.mu. A broken file has failed a write, and gets no seal.
	ended, broken bool
	// The syncing goroutine's own.
	listed, sealed bool
}

// createFile maps mapBytes of the new file, if that is not zero and the file
// system can promise the blocks: a full disk must be an error, not a fault.
func createFile(dir vfs.Dir, log layout.File, previous uint64, mapBytes int64) (*file, error) {
	name := log.Name()
	handle, err := dir.Create(name)
	if err != nil {
		return nil, err
	}
	f := &file{number: log.Number, salt: salt(log), name: name, path: dir.Path(name), file: handle}
	if _, err := handle.WriteAt(fileHeader(log, previous), 0); err != nil {
		return nil, errors.Join(err, handle.Close())
	}
	// This follows the write, as some file systems number a file by its first block.
	f.id, err = dir.Identify(name)
	if err != nil {
		return nil, errors.Join(err, handle.Close())
	}
	f.end.Store(fileHeaderBytes)
	if mapBytes > 0 {
		f.mapping, err = handle.Map(mapBytes, true)
		if err == nil {
			f.mapped = f.mapping.Bytes()
		}
	}
	return f, nil
}

func (f *file) append(seq uint64, payload []byte) error {
	start := f.end.Load()
	end := start + headerBytes + int64(len(payload))
	h := header{wire.Checksum(payload), uint32(len(payload)), uint32(f.synced.Load()), seq}
	var err error
	if end > f.prepared && end <= int64(len(f.mapped)) {
		err = f.prepare(end)
	}
	switch {
	case err != nil:
	case end <= f.prepared:
		if f.copyIn(h, start, payload) != nil {
			err = fmt.Errorf("write %s: the mapped log faulted; the disk is full or has failed, or the file was cut", f.path)
		}
	default:
		err = f.write(h, start, payload)
	}
	if err == nil {
		f.end.Store(end)
	}
	return err
}

// prepare makes the mapping writable up to end, or gives up using it.
func (f *file) prepare(end int64) error {
	if end+2*min(end, prepareBytes) > f.allocated && f.allocated < int64(len(f.mapped)) {
		target := min(end+min(max(2*end, minAllocateBytes), maxAllocateBytes), int64(len(f.mapped)))
		if err := f.file.Allocate(f.allocated, target-f.allocated); errors.Is(err, errors.ErrUnsupported) {
			f.mapped = nil
			return nil
		} else if err != nil {
			return err
		}
		f.allocated = target
	}
	stepBytes := min(end, prepareBytes)
	f.prepared = min(end+stepBytes, f.allocated)
	// Pages are made writable a step ahead, by another goroutine. Should the appender
	// get there first, it takes the faults itself. Those that it has filled are released.
	aheadStart := max(f.advised, f.end.Load())
	aheadEnd := min(f.prepared+stepBytes, f.allocated)
	f.advised = aheadEnd
	if aheadStart >= aheadEnd || end < minAllocateBytes {
		return nil
	}
	filledStart := f.released
	filledEnd := f.end.Load() &^ (prepareBytes - 1)
	f.released = filledEnd
	mapping := f.mapping
	f.advising.Go(func() {
		mapping.Advise(int(aheadStart), int(aheadEnd-aheadStart), vfs.WillWrite)
		mapping.Advise(int(filledStart), int(filledEnd-filledStart), vfs.Written)
	})
	return nil
}

func (f *file) copyIn(h header, offset int64, payload []byte) (err error) {
	defer fault.Catch(&err, f.path, debug.SetPanicOnFault(true))
	h.put((*[headerBytes]byte)(f.mapped[offset:]), f.salt, offset)
	copy(f.mapped[offset+headerBytes:], payload)
	return nil
}

func (f *file) write(h header, offset int64, payload []byte) error {
	const maxJoinedBytes = 64 << 10
	joined := min(len(payload), maxJoinedBytes)
	f.scratch = append(append(f.scratch[:0], make([]byte, headerBytes)...), payload[:joined]...)
	h.put((*[headerBytes]byte)(f.scratch), f.salt, offset)
	_, err := f.file.WriteAt(f.scratch, offset)
	if err == nil && joined < len(payload) {
		_, err = f.file.WriteAt(payload[joined:], offset+int64(len(f.scratch)))
	}
	return err
}

// seal follows the last sync of a file that takes no more records. Were it
// written before, a power cut could keep the seal and lose what it vouches for.
func (f *file) seal() error {
	var record [headerBytes]byte
	end := f.end.Load()
	header{synced: uint32(end)}.put(&record, f.salt, end)
	f.sealed = true
	_, err := f.file.WriteAt(record[:], end)
	return err
}

func (f *file) unmap() {
	f.advising.Wait()
	if f.mapping != nil {
		_ = f.mapping.Close() // the bytes are in the page cache either way
		f.mapping = nil
		f.mapped = nil
		f.prepared = 0
	}
}
