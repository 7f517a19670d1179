package sstable

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/cockroachdb/pebble/v2/objstorage"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
)

// readFull fills p from the file. Its errors name the file.
func readFull(file *vfs.PooledFile, p []byte, offset int64) error {
	n, err := file.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		return fault.Corrupt(file.Path(), fmt.Errorf("the file was cut short before offset %d", offset+int64(len(p))))
	}
	return fmt.Errorf("read %s at offset %d: %w", file.Path(), offset, err)
}

// sourceError carries an error that is ready for the caller through Pebble.
type sourceError struct{ error }

// source is a file as Pebble reads it: whole blocks, and the footer. It is also
// its own read handle, so that making an iterator allocates nothing.
type source struct {
	file *vfs.PooledFile
	tail *tail
	// sequential gives each iterator a buffer to read data blocks ahead into.
	sequential bool
}

func (s *source) ReadAt(_ context.Context, p []byte, offset int64) error {
	if offset+int64(len(p)) == s.file.Size() && len(p) >= footerBytes {
		// Pebble asks for enough to hold its longest footer, and uses only the
		// end. The copy that passed its checksum cannot have changed since.
		copy(p[len(p)-footerBytes:], s.tail.footer[:])
		return nil
	}
	if err := readFull(s.file, p, offset); err != nil {
		return sourceError{err}
	}
	return s.checkBlock(p, offset)
}

// checkBlock checks a block against the masked CRC32C that ends it. Pebble does
// so too, but answers a mismatch by hunting for the flipped bit with up to
// 327,680 passes over the block, which stalls the read of a large value.
func (s *source) checkBlock(p []byte, offset int64) error {
	const maskDelta = 0xa282ead8
	n := len(p) - 4
	if n < 0 || bits.RotateLeft32(wire.Checksum(p[:n]), 17)+maskDelta != binary.LittleEndian.Uint32(p[n:]) {
		return sourceError{fault.Corrupt(s.file.Path(), fmt.Errorf("the block at offset %d fails its checksum", offset))}
	}
	return nil
}

func (s *source) Size() int64 { return s.file.Size() }

// Close leaves the file to the reader that owns it.
func (*source) Close() error { return nil }

func (*source) SetupForCompaction() {}

func (*source) RecordCacheHit(context.Context, int64, int64) {}

func (s *source) NewReadHandle(before objstorage.ReadBeforeSize) objstorage.ReadHandle {
	// Pebble asks to read before its index and meta blocks, and never for data.
	if s.sequential && before == objstorage.NoReadBefore {
		return &readAhead{source: s}
	}
	return s
}

const readAheadBytes = 128 << 10

// readAhead serves consecutive data blocks from one read.
type readAhead struct {
	*source
	window []byte
	start  int64
	// next is where the block that was read last ends.
	next int64
}

func (r *readAhead) ReadAt(ctx context.Context, p []byte, offset int64) error {
	end := offset + int64(len(p))
	consecutive := offset == r.next
	r.next = end
	if offset < r.start || end > r.start+int64(len(r.window)) {
		if !consecutive || len(p) > readAheadBytes/4 || end > r.tail.dataBytes {
			return r.source.ReadAt(ctx, p, offset)
		}
		if r.window == nil {
			r.window = make([]byte, min(readAheadBytes, r.tail.dataBytes))
		}
		r.start, r.window = offset, r.window[:min(readAheadBytes, r.tail.dataBytes-offset)]
		if err := readFull(r.file, r.window, offset); err != nil {
			r.window = r.window[:0]
			return sourceError{err}
		}
	}
	copy(p, r.window[offset-r.start:])
	return r.checkBlock(p, offset)
}
