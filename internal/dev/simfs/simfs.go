// Package simfs is a file system in memory that fails as real ones do, for tests.
//
// It tells what a program sees from what has reached the disk. A power cut keeps
// a random subset of the unsynced sectors and directory changes. A failed sync
// drops dirty sectors for good while reads still show them, as on Linux. A file
// that is open or mapped cannot be removed, as on Windows.
package simfs

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sync"
)

// Op names a call.
type Op string

// The calls.
const (
	Create   Op = "create"
	Open     Op = "open"
	Remove   Op = "remove"
	Rename   Op = "rename"
	Link     Op = "link"
	Mkdir    Op = "mkdir"
	List     Op = "list"
	SyncDir  Op = "syncdir"
	Lock     Op = "lock"
	Identify Op = "identify"
	Read     Op = "read"
	Write    Op = "write"
	Size     Op = "size"
	Sync     Op = "sync"
	Allocate Op = "allocate"
	Truncate Op = "truncate"
	Map      Op = "map"
	Close    Op = "close"
)

// Changes reports whether a call would fail on read-only media.
func (op Op) Changes() bool {
	return slices.Contains([]Op{Create, Remove, Rename, Link, Mkdir, SyncDir, Write, Sync, Allocate, Truncate}, op)
}

// A Hook runs before each call, one at a time, and may not use the file system.
// If it returns an error the call fails with it, and a write is cut short.
type Hook func(op Op, path string) error

// Results of a Hook with a meaning of their own.
var (
	// ErrPowerCut and ErrKilled end the machine or the process before the call.
	// All later calls fail, and Restart returns what is left.
	ErrPowerCut = errors.New("simfs: the power is cut")
	ErrKilled   = errors.New("simfs: the process is dead")
	// ErrSkip makes a sync report success and do nothing.
	ErrSkip = errors.New("simfs: skip this sync")

	errBusy   = errors.New("simfs: the file is in use")
	errNotDir = errors.New("simfs: not a directory")
)

// FS is a disk as one process sees it. It implements vfs.FS.
type FS struct {
	mu   sync.Mutex
	rng  *rand.Rand
	root *node
	hook Hook
	// left is the disk as the next process finds it, once this one has ended.
	left  *node
	ended error
	// handles counts the open files, directories, mappings and locks.
	handles   int
	lastInode uint64
}

// New returns an empty file system.
func New(seed uint64) *FS { return &FS{rng: rand.New(rand.NewPCG(seed, 0x51f5)), root: newDir()} }

// SetHook replaces the hook, which may be nil.
func (s *FS) SetHook(hook Hook) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hook = hook
}

// Ended reports whether the process has ended. What a call reports after that was never heard.
func (s *FS) Ended() bool { return s.Ending() != nil }

// Ending returns how the process has ended, or nil.
func (s *FS) Ending() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ended
}

// Handles returns how many files, directories, mappings and locks are open.
func (s *FS) Handles() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.handles
}

// End ends the process with ErrPowerCut or ErrKilled, unless it has ended.
func (s *FS) End(how error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end(how)
}

func (s *FS) end(how error) {
	if s.ended == nil {
		c := crash{rng: s.rng, powerCut: errors.Is(how, ErrPowerCut), copies: make(map[*node]*node)}
		c.keepShare = []float64{0, 0.5, 0.9, 1}[s.rng.IntN(4)]
		s.left, s.ended = c.survivor(s.root), how
	}
}

// Restart returns the file system of the next process, after End.
func (s *FS) Restart() *FS {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := New(s.rng.Uint64())
	next.root = s.left
	return next
}

// enter runs the hook. s.mu is held.
func (s *FS) enter(op Op, path string) error {
	err := s.ended
	if err == nil && s.hook != nil {
		if err = s.hook(op, path); errors.Is(err, ErrPowerCut) || errors.Is(err, ErrKilled) {
			s.end(err)
		}
	}
	return pathError(op, path, err)
}

func pathError(op Op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: string(op), Path: path, Err: err}
}
