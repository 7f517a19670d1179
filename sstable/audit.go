package sstable

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	table "github.com/cockroachdb/pebble/v2/sstable"

	"github.com/colomdb/colom/internal/base/fault"
)

// explain must be deferred directly around calls into Pebble. Pebble answers a block
// that is malformed under a valid checksum with an error or a panic of any type, as
// it does a wrong call. So the file is blamed only if it fails an examination.
func (r *reader) explain(err *error) {
	if cause := recover(); cause != nil {
		*err = panicError(cause)
	}
	if *err == nil {
		return
	}
	if ready, ok := errors.AsType[sourceError](*err); ok {
		*err = ready.error
	} else {
		*err = fault.Judge(r, *err)
	}
}

func panicError(cause any) error {
	if err, ok := cause.(error); ok {
		return err
	}
	return fmt.Errorf("%v", cause)
}

// malformed marks what an explicit check of a row has found, for explain.
func (r *reader) malformed(err error) error { return sourceError{fault.InFile(r.Path(), err)} }

// Path implements fault.Suspect.
func (r *reader) Path() string { return r.file.Path() }

// Examine implements fault.Suspect.
func (r *reader) Examine() error {
	if r.closed {
		return nil
	}
	return r.inquiry.Examine(func() error {
		if err := r.Verify(); err != nil {
			return err
		}
		err := r.readAllBlocks()
		if ready, ok := errors.AsType[sourceError](err); ok {
			return ready.error
		} else if err != nil {
			return fault.InFile(r.Path(), fmt.Errorf("a block is malformed: %w", err))
		}
		return nil
	})
}

// readAllBlocks has a new reader of Pebble's go through the file in every way. It
// shares no cache, buffer or cursor with the reads whose failure is in question.
func (r *reader) readAllBlocks() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = panicError(cause)
		}
	}()
	// A table without a cache holds nothing to close.
	fresh, err := table.NewReader(context.Background(), &source{file: r.file, tail: r.tail}, table.ReaderOptions{})
	if err != nil || r.tail.info.Entries == 0 {
		return err
	}
	var iters [2]table.Iterator
	for i := range iters {
		iters[i], err = fresh.NewPointIter(context.Background(), table.IterOptions{})
		if err != nil {
			return err
		}
		// Close only repeats Error.
		defer func() { _ = iters[i].Close() }()
	}
	return r.checkKeys(iters[0], iters[1])
}

// checkKeys walks the keys both ways and seeks each, since steps back and seeks rely
// on the restart points and the index, which steps forward do not read.
func (r *reader) checkKeys(walker, seeker table.Iterator) error {
	var (
		forward, backward int64
		previous          []byte
	)
	for kv := walker.First(); kv != nil; kv = walker.Next() {
		key := kv.K.UserKey
		if !bytes.HasPrefix(key, r.prefix) || bytes.Compare(previous, key) > 0 {
			return errors.New("its keys are out of order")
		}
		found := seeker.SeekGE(key, 0)
		if found == nil || !bytes.Equal(found.K.UserKey, key) {
			return errors.Join(seeker.Error(), errors.New("a search misses one of its keys"))
		}
		seeker.SeekLT(key, 0)
		if err := seeker.Error(); err != nil {
			return err
		}
		previous = append(previous[:0], key...)
		forward++
	}
	if err := walker.Error(); err != nil {
		return err
	}
	for kv := walker.Last(); kv != nil && backward <= forward; kv = walker.Prev() {
		if !bytes.HasPrefix(kv.K.UserKey, r.prefix) {
			return errors.New("a key lies outside its keyspace")
		}
		backward++
	}
	if forward != r.tail.info.Entries || backward != forward {
		return errors.Join(walker.Error(), errors.New("its entries do not match its summary"))
	}
	return walker.Error()
}
