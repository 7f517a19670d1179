package sstable

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"

	table "github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/block"
	"github.com/cockroachdb/pebble/v2/sstable/block/blockkind"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/run"
)

type reader struct {
	file   *vfs.PooledFile
	tail   *tail
	prefix []byte
	cache  share
	table  *table.Reader
	closed bool
	// filter has no length if lookups go without one.
	filter  block.Handle
	inquiry fault.Inquiry
}

// Open returns a reader of file whose blocks go through cache. The reader owns
// the file; Open closes it if it fails.
func Open(file *vfs.PooledFile, cache *Cache) (run.Reader, error) {
	t, err := readTail(file)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	r := &reader{file: file, tail: t, prefix: keyPrefix(t.info.Space), cache: cache.newShare()}
	if r.table, err = r.openTable(&source{file: file, tail: t}, r.cache.options); err != nil {
		r.cache.release()
		_ = file.Close()
		return nil, err
	}
	// A filter that cannot stay cached would be read whole by every lookup, to
	// save the read of one data block.
	if t.filterKind == bloomFilter && t.filterBytes <= r.cache.roomBytes {
		r.filter = block.Handle{Offset: uint64(t.dataBytes), Length: uint64(t.filterBytes)}
	}
	return r, nil
}

func (r *reader) openTable(src *source, options block.ReaderOptions) (_ *table.Reader, err error) {
	defer r.explain(&err)
	return table.NewReader(context.Background(), src, table.ReaderOptions{ReaderOptions: options})
}

func (*reader) Format() run.Format { return run.SSTable }

func (r *reader) Info() run.Info { return r.tail.info }

func (r *reader) Tombstones() []entry.Tombstone { return r.tail.tombstones }

// Ahead has nothing to offer: a lookup here takes far longer than a cache miss.
func (*reader) Ahead(uint64) []byte { return nil }

// keyBuffers holds the keys of lookups, which escape into Pebble's iterator.
var keyBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (r *reader) Get(dst, key []byte, hash, seq uint64) (out []byte, version run.Version, err error) {
	// Set first, so that a recovered panic returns dst too.
	out = dst
	defer r.explain(&err)
	if maybe, err := r.mayHold(hash); !maybe {
		return out, run.Version{}, err
	}
	buffer := keyBuffers.Get().(*[]byte)
	defer keyBuffers.Put(buffer)
	*buffer = append(append((*buffer)[:0], r.prefix...), key...)

	iter, err := r.table.NewPointIter(context.Background(), table.IterOptions{})
	if err != nil {
		return out, run.Version{}, err
	}
	// Close only repeats Error.
	defer func() { _ = iter.Close() }()
	for kv := iter.SeekGE(*buffer, 0); kv != nil && bytes.Equal(kv.K.UserKey, *buffer); kv = iter.Next() {
		if uint64(kv.SeqNum()) > seq {
			continue
		}
		var e entry.Entry
		if err := (&row{kv.K, kv.InPlaceValue()}).decode(&e); err != nil {
			return out, run.Version{}, r.malformed(err)
		}
		return append(out, e.Value...), run.Version{Seq: e.Seq, Expiry: e.Expiry, Kind: e.Kind}, nil
	}
	return out, run.Version{}, iter.Error()
}

// mayHold asks the filter. Pebble's SeekPrefixGE would first build an iterator,
// fetch the index and hash the key again, all wasted on an absent key.
func (r *reader) mayHold(hash uint64) (bool, error) {
	if r.filter.Length == 0 {
		return r.tail.info.Entries > 0, nil
	}
	filter, err := r.table.BlockReader().Read(context.Background(), block.NoReadEnv, nil, r.filter,
		blockkind.Filter, func(*block.Metadata, []byte) error { return nil })
	if err != nil {
		return false, err
	}
	defer filter.Release()
	return mayContain(filter.BlockData(), hash), nil
}

func (r *reader) Columns() ([]run.Column, error) { return r.tail.columns(r.file.Size()), nil }

func (r *reader) Verify() error {
	t, err := readTail(r.file)
	if err != nil {
		return err
	}
	var crc uint32
	buffer := make([]byte, min(readAheadBytes, t.bodyBytes))
	for offset := int64(0); offset < t.bodyBytes; offset += int64(len(buffer)) {
		buffer = buffer[:min(readAheadBytes, t.bodyBytes-offset)]
		if err := readFull(r.file, buffer, offset); err != nil {
			return err
		}
		crc = crc32.Update(crc, castagnoli, buffer)
	}
	if crc != r.tail.bodyCRC {
		return fault.Corrupt(r.file.Path(), fmt.Errorf("the blocks before offset %d fail their checksum", t.bodyBytes))
	}
	return nil
}

func (r *reader) Close() error {
	if r.closed {
		return nil
	}
	err := r.table.Close()
	r.table, r.closed = nil, true
	r.cache.release()
	return errors.Join(err, r.file.Close())
}
