package extsort

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/colomdb/colom/internal/base/batch"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/column/encoding"
)

// spillFile is sorted segments, each a series of blocks:
//
//	block = payload bytes (4) | payload CRC32C (4) | for each entry: its number (varint) | the write, as in a batch
//
// It is never synced, and no other process reads it.
type spillFile struct {
	file       vfs.File
	path       string
	sizeBytes  int64
	blockBytes int
	segments   []segment
	block      []byte
}

const headerBytes = 8

type segment struct {
	start, end        int64
	largestBlockBytes int
}

func (f *spillFile) addSegment(ctx context.Context, source Source) error {
	s := segment{start: f.sizeBytes}
	f.block = append(f.block[:0], make([]byte, headerBytes)...)
	for {
		entries, err := source.Next()
		if err != nil {
			return err
		} else if ctx.Err() != nil {
			return context.Cause(ctx)
		} else if len(entries) == 0 {
			break
		}
		for i := range entries {
			if len(f.block) >= f.blockBytes {
				if err := f.endBlock(&s); err != nil {
					return err
				}
			}
			f.block = batch.Append(binary.AppendUvarint(f.block, entries[i].Seq), &entries[i])
		}
	}
	err := f.endBlock(&s)
	f.segments = append(f.segments, s)
	return err
}

func (f *spillFile) endBlock(s *segment) error {
	payload := f.block[headerBytes:]
	binary.LittleEndian.PutUint32(f.block, uint32(len(payload)))
	binary.LittleEndian.PutUint32(f.block[4:], wire.Checksum(payload))
	_, err := f.file.WriteAt(f.block, f.sizeBytes)
	f.sizeBytes += int64(len(f.block))
	s.end, s.largestBlockBytes, f.block = f.sizeBytes, max(s.largestBlockBytes, len(f.block)), f.block[:headerBytes]
	return err
}

// segmentReader is on one entry of a segment.
type segmentReader struct {
	// head is the first bytes of the key, which decide most comparisons.
	head  uint64
	ended bool
	entry entry.Entry

	rest   wire.Reader
	buffer []byte
	// segment is the blocks that have not been read.
	segment
}

// step moves to the next entry of the block, and reports whether there is one.
func (r *segmentReader) step() bool {
	if len(r.rest.Rest()) == 0 {
		return false
	}
	number := r.rest.Uint()
	batch.Next(&r.rest, &r.entry) // the block has passed its checksum
	r.entry.Seq, r.head = number, entry.Word(r.entry.Key, 0)
	return true
}

// load moves to the first entry of the next block, or to the end.
func (r *segmentReader) load(f *spillFile) error {
	if r.ended = r.start == r.end; r.ended {
		r.buffer = nil
		return nil
	}
	// One read gets most blocks whole, with a little of the next.
	r.buffer = encoding.Sized(r.buffer, int(min(int64(r.largestBlockBytes), r.end-r.start)))
	first := r.buffer[:min(len(r.buffer), f.blockBytes+f.blockBytes/16)]
	_, err := f.file.ReadAt(first, r.start)
	stored := headerBytes + int64(binary.LittleEndian.Uint32(first))
	end := int(min(stored, int64(len(r.buffer))))
	if err == nil && end > len(first) {
		_, err = f.file.ReadAt(r.buffer[len(first):end], r.start+int64(len(first)))
	}
	if err != nil {
		return fmt.Errorf("reading back what was sorted: %w", err)
	}
	r.rest = *wire.NewReader(r.buffer[headerBytes:end])
	if r.start += stored; stored != int64(end) || wire.Checksum(r.rest.Rest()) != binary.LittleEndian.Uint32(first[4:]) || !r.step() {
		return fault.Corrupt(f.path, errors.New("a block fails its checksum"))
	}
	return nil
}
