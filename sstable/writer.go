package sstable

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	table "github.com/cockroachdb/pebble/v2/sstable"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

const (
	dataBlockBytes = 4 << 10
	// restartInterval is how many rows share prefixes, and so how many a lookup
	// may step through after its binary search.
	restartInterval = 16
	// An index that outgrows one block is split in two levels, so that a lookup
	// needs only a part of it in the cache.
	indexBlockBytes = 32 << 10
	// metaBytes is about what properties, metaindex and tail add to any file.
	metaBytes = 900
)

var (
	errWriterDone = errors.New("the writer is finished or closed")
	castagnoli    = crc32.MakeTable(crc32.Castagnoli)
)

type writer struct {
	opts runopt.SSTableWriter
	sink *sink
	// raw is nil once it is closed. Until then it owns a goroutine.
	raw    table.RawWriter
	filter *bloomPolicy
	rows   rowEncoder
	tally  run.Tally
	err    error
}

// NewWriter returns a writer of one file to w, which the caller buffers, syncs
// and closes. The writer must be closed.
func NewWriter(w io.Writer, opts runopt.SSTableWriter) run.Writer {
	out := &writer{opts: opts, sink: &sink{w: w}, rows: rowEncoder{prefix: keyPrefix(opts.Space)}}
	options := table.WriterOptions{
		TableFormat:          table.TableFormatRocksDBv2,
		BlockSize:            dataBlockBytes,
		BlockRestartInterval: restartInterval,
		IndexBlockSize:       indexBlockBytes,
		Compression:          table.NoCompression,
		MergerName:           "nullptr",
	}
	if opts.Compress {
		options.Compression = table.SnappyCompression
	}
	if opts.FilterBits > 0 {
		out.filter = &bloomPolicy{prefixBytes: len(out.rows.prefix), bitsPerKey: min(opts.FilterBits, maxFilterBitsPerKey)}
		options.FilterPolicy = out.filter
	}
	out.raw = table.NewRawWriter(out.sink, options)
	return out
}

func (w *writer) Add(entries []entry.Entry) error {
	for i := 0; i < len(entries) && w.err == nil; i++ {
		var r row
		if r, w.err = w.rows.encode(&entries[i]); w.err == nil {
			w.err = w.raw.Add(r.key, r.value, false)
		}
	}
	if w.err != nil {
		return fmt.Errorf("write SSTable: %w", w.err)
	}
	w.tally.Add(entries)
	return nil
}

func (w *writer) SizeBytes() int64 {
	if w.raw == nil {
		return w.sink.sizeBytes
	}
	size := int64(w.raw.EstimatedSize()) + metaBytes
	if w.filter != nil {
		size += 8 * w.filter.words()
	}
	return size
}

func (w *writer) Finish(tombstones []entry.Tombstone) (run.Info, error) {
	defer w.Close()
	info := w.tally.Finish(w.opts.Space, tombstones)
	if w.err == nil {
		w.err = w.finish(&tail{info: info, tombstones: tombstones, compressed: w.opts.Compress})
	}
	if w.err != nil {
		return run.Info{}, fmt.Errorf("write SSTable: %w", w.err)
	}
	return info, nil
}

// finish ends the body, and then completes and writes t.
func (w *writer) finish(t *tail) error {
	if t.info.Entries == 0 && t.info.Tombstones == 0 {
		return errors.New("a file needs an entry or a tombstone")
	}
	raw := w.raw
	w.raw = nil
	if err := raw.Close(); err != nil {
		return err
	}
	meta, err := raw.Metadata()
	if err != nil {
		return err
	}
	if t.filterKind = noFilter; w.filter != nil {
		t.filterKind = bloomFilter
	}
	t.dataBytes, t.filterBytes = int64(meta.Properties.DataSize), int64(meta.Properties.FilterSize)
	t.bodyCRC = w.sink.crc
	if copy(t.footer[:], w.sink.held) != footerBytes {
		return errors.New("the table does not end with the expected footer")
	}
	encoded, err := t.encode()
	if err != nil {
		return err
	}
	return w.sink.emit(encoded)
}

func (w *writer) Close() {
	if w.err == nil {
		w.err = errWriterDone
	}
	if w.raw != nil {
		// Pebble has no way to abandon a table but to fail its writes.
		w.sink.err = errWriterDone
		_ = w.raw.Close()
	}
	w.raw, w.filter, w.rows, w.tally = nil, nil, rowEncoder{}, run.Tally{}
}

// sink passes on what Pebble writes, except for its footer.
type sink struct {
	w         io.Writer
	sizeBytes int64
	crc       uint32
	// held is the latest write if it had a footer's size. Only another write
	// shows that it was not the footer.
	held []byte
	err  error
}

func (s *sink) Write(p []byte) error {
	err := s.emit(s.held)
	s.held = s.held[:0]
	if len(p) != footerBytes {
		return s.emit(p)
	}
	s.held = append(s.held, p...)
	return err
}

// emit writes p, unless an earlier write has failed.
func (s *sink) emit(p []byte) error {
	if s.err == nil && len(p) > 0 {
		s.crc = crc32.Update(s.crc, castagnoli, p)
		s.sizeBytes += int64(len(p))
		_, s.err = s.w.Write(p)
	}
	return s.err
}

func (s *sink) Finish() error { return s.err }

func (*sink) Abort() {}
