package wal

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// Log is the log files of an open store.
//
// Start, Append and End belong to one appender at a time, who after an error
// calls End and appends nothing until all files are released. The other methods
// are safe for concurrent use.
type Log struct {
	dir vfs.Dir
	tag layout.Tag
	// Owner, if set before the first sync, is checked after each. A sync succeeds as well in a
	// directory that another process has taken.
	Owner *vfs.Owned

	// The appender's own: the file that it writes, and the number of the last that it began.
	current  *file
	previous uint64
	// epoch is that of the manifest which the next write follows.
	epoch atomic.Uint64
	// lastSynced is the number of the newest file that has been synced.
	lastSynced atomic.Uint64
	// appended is the last sequence number that is whole in a file.
	appended           atomic.Uint64
	loggedBytes, syncs atomic.Int64

	mu      sync.Mutex
	changed sync.Cond
	files   []*file // oldest first
	durable uint64
	// synced is the numbers of those files that have been synced, oldest first.
	synced []uint64
	// syncing says that a goroutine is at work on files, without the lock.
	syncing bool
	// releasing counts the calls of Release that wait for the files. They go before the next sync.
	releasing int
	// failure is the error of a sync. It stands until those files are released:
	// the system may have dropped the pages, and would report success next time.
	failure error
}

// New returns the log of a writer, with no files, for a store that is durable up to seq.
func New(dir vfs.Dir, tag layout.Tag, seq uint64) *Log {
	l := &Log{dir: dir, tag: tag, durable: seq}
	l.changed.L = &l.mu
	l.appended.Store(seq)
	return l
}

// Start begins a new file. Its first mapBytes are written through a mapping.
func (l *Log) Start(number uint64, mapBytes int64) error {
	f, err := createFile(l.dir, logFile(l.tag, number), l.previous, mapBytes)
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.current = f
	l.previous = number
	l.files = append(l.files, f)
	return nil
}

// Follow says that all writes from now on come after an epoch of the manifest, which is
// durable. Replay refuses them with a manifest from before it.
func (l *Log) Follow(epoch uint64) { l.epoch.Store(epoch) }

// Append records writes that have the sequence numbers from first to last. Once
// it returns they survive the death of the process.
func (l *Log) Append(first, last uint64, payload []byte) error {
	f := l.current
	if epoch := l.epoch.Load(); epoch != f.epoch {
		if err := f.append(epoch, nil); err != nil {
			return l.breakOff(err)
		}
		f.epoch = epoch
	}
	if err := f.append(first, payload); err != nil {
		return l.breakOff(err)
	}
	l.appended.Store(last)
	return nil
}

func (l *Log) breakOff(cause error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.current.broken = true
	return cause
}

// End finishes the current file, if there is one. The next sync seals it.
func (l *Log) End() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.current != nil {
		l.loggedBytes.Add(l.current.end.Load())
		l.current.ended, l.current = true, nil
	}
}

// Sync makes durable all that was appended before the call. Callers that arrive
// during a sync share the next one.
func (l *Log) Sync() error {
	wanted := l.appended.Load()
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.durable < wanted {
		switch {
		case l.failure != nil:
			return l.failure
		case l.syncing || l.releasing > 0:
			l.changed.Wait()
		default:
			l.lead()
		}
	}
	return nil
}

// lead syncs for everyone. l.mu is held, and released meanwhile.
func (l *Log) lead() {
	type task struct {
		*file
		seal bool
	}
	// Loaded first: every record up to here is in one of the files listed now.
	target := l.appended.Load()
	tasks := make([]task, 0, 4)
	for _, f := range l.files {
		tasks = append(tasks, task{f, f.ended && !f.broken})
	}
	l.syncing = true
	l.mu.Unlock()
	var err error
	for _, t := range tasks { // oldest first, so that the durable history has no hole
		err = l.syncFile(t.file)
		if err == nil && t.seal && !t.sealed {
			err = t.file.seal()
		}
		if err != nil {
			break
		}
	}
	if err == nil && l.Owner != nil {
		err = l.Owner.Check()
	}
	l.syncs.Add(1)
	l.mu.Lock()
	l.syncing, l.failure = false, err
	if err == nil {
		l.durable = max(l.durable, target)
		for _, t := range tasks {
			if t.number > l.lastSynced.Load() {
				l.synced = append(l.synced, t.number)
				l.lastSynced.Store(t.number)
			}
		}
	}
	l.changed.Broadcast()
}

func (l *Log) syncFile(f *file) error {
	end := f.end.Load()
	if end == f.synced.Load() {
		return nil
	}
	if err := f.file.Sync(); err != nil {
		return err
	}
	if !f.listed {
		if err := l.dir.Sync(); err != nil {
			return err
		}
		f.listed = true
	}
	if err := l.checkName(f); err != nil {
		return err
	}
	f.synced.Store(end)
	return nil
}

// checkName returns an error if a file has lost its name. It would sync as any other, and
// no recovery would find it.
func (l *Log) checkName(f *file) error {
	there, err := vfs.Holds(l.dir, f.name, f.id)
	if there || err != nil {
		return err
	}
	return fmt.Errorf("%s was removed or replaced while the store was open", f.path)
}

// CheckNames returns an error if any file that is still needed has lost its name. A sync
// checks only those that have new records.
func (l *Log) CheckNames() error {
	l.mu.Lock()
	defer l.mu.Unlock() // a file is removed only after it has left the list
	for _, f := range l.files {
		if err := l.checkName(f); err != nil {
			return err
		}
	}
	return nil
}

// LastSynced returns the number of the newest file that has been synced, or zero.
func (l *Log) LastSynced() uint64 { return l.lastSynced.Load() }

// Synced returns the numbers of the files from first on that have been synced, and a
// sequence number that they, or the runs before them, are sure to reach.
func (l *Log) Synced(first uint64) (numbers []uint64, seq uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	from, _ := slices.BinarySearch(l.synced, first)
	return slices.Clone(l.synced[from:]), l.durable
}

// Release closes the ended files below number, whose writes, up to seq, are
// now durable elsewhere. The caller removes them.
func (l *Log) Release(number, seq uint64) {
	l.mu.Lock()
	l.durable = max(l.durable, seq)
	l.changed.Broadcast()
	l.releasing++
	for l.syncing {
		l.changed.Wait()
	}
	l.releasing--
	l.changed.Broadcast()
	n := 0
	for n < len(l.files) && l.files[n].number < number {
		n++
	}
	l.synced = slices.DeleteFunc(l.synced, func(synced uint64) bool { return synced < number })
	released := slices.Clone(l.files[:n])
	l.files = slices.Delete(l.files, 0, n)
	if len(l.files) == 0 {
		l.failure = nil
	}
	l.mu.Unlock()
	for _, f := range released {
		f.unmap()
		_ = f.file.Close() // nothing in it is needed
	}
}

// Counters returns the bytes appended and the syncs done so far.
func (l *Log) Counters() (loggedBytes, syncs int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	loggedBytes = l.loggedBytes.Load()
	if n := len(l.files); n > 0 && !l.files[n-1].ended {
		loggedBytes += l.files[n-1].end.Load()
	}
	return loggedBytes, l.syncs.Load()
}

// Close syncs, seals, trims and closes the files. The appender has stopped. The
// seals need no sync of their own: the manifest records how far a closed store goes.
func (l *Log) Close() error {
	l.End()
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.syncing {
		l.changed.Wait()
	}
	if l.failure == nil && len(l.files) > 0 {
		l.lead()
	}
	err := l.failure
	for _, f := range l.files {
		f.unmap()
		if err == nil && f.sealed {
			err = f.file.Truncate(f.end.Load() + headerBytes)
		}
		err = errors.Join(err, f.file.Close())
	}
	l.files = nil
	return err
}
