package vfs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync/atomic"
)

// ErrGone means that a directory, or the lock that made it ours, was removed or replaced.
var ErrGone = errors.New("colom: the store's directory or its lock is gone")

// Owned is a directory under an exclusive lock. Once the lock's file is no longer in
// it, another process may have taken the directory, and every change is refused for good.
type Owned struct {
	Dir
	lock     io.Closer
	lockName string
	lockID   FileID
	// lost is why the directory is not ours any more, or nil.
	lost atomic.Pointer[error]
}

// Own locks dir through the file lockName. The caller calls Unlock, and closes dir.
func Own(dir Dir, lockName string) (*Owned, error) {
	lock, err := dir.Lock(lockName, false)
	if err != nil {
		return nil, err
	}
	id, err := dir.Identify(lockName)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return &Owned{Dir: dir, lock: lock, lockName: lockName, lockID: id}, nil
}

// Unlock gives the directory up. It can still be read, and changes fail with fs.ErrClosed.
func (o *Owned) Unlock() error {
	released := fs.ErrClosed
	o.lost.Store(&released)
	return o.lock.Close()
}

// Lost returns the error of an earlier Check that found the lock gone, or nil.
func (o *Owned) Lost() error {
	if lost := o.lost.Load(); lost != nil {
		return *lost
	}
	return nil
}

// Check returns an error unless the directory is still ours. It takes one system call.
func (o *Owned) Check() error {
	if err := o.Lost(); err != nil {
		return err
	}
	same, err := Holds(o.Dir, o.lockName, o.lockID)
	if same || err != nil {
		return err
	}
	gone := fmt.Errorf("%w: %s was removed or replaced while the store was open; close the store", ErrGone, o.Path(o.lockName))
	o.lost.CompareAndSwap(nil, &gone)
	return o.Lost()
}

// Holds reports whether a name in dir still leads to the file that it led to.
func Holds(dir Dir, name string, id FileID) (bool, error) {
	now, err := dir.Identify(name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && now == id, err
}

// Create implements Dir.
func (o *Owned) Create(name string) (File, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	return o.Dir.Create(name)
}

// Remove implements Dir.
func (o *Owned) Remove(name string) error {
	if err := o.Check(); err != nil {
		return err
	}
	return o.Dir.Remove(name)
}

// Rename implements Dir.
func (o *Owned) Rename(oldName, newName string) error {
	if err := o.Check(); err != nil {
		return err
	}
	return o.Dir.Rename(oldName, newName)
}

// Link implements Dir.
func (o *Owned) Link(from Dir, oldName, newName string) error {
	if err := o.Check(); err != nil {
		return err
	}
	return o.Dir.Link(from, oldName, newName)
}
