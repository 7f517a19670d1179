// Package fault turns what stops a read into an error, and tells damage from a bug.
//
// Column readers have no error results, which keeps them small and fast. They
// stop with Raise or Malformed, an offset that nothing checked stops them with a
// runtime error, and a mapping that has lost its file with a memory fault. Every
// entry point that reaches such code starts with
//
//	defer fault.CatchFile(&err, file, debug.SetPanicOnFault(true))
//
// so that none of these leaves the library as a panic.
//
// ErrCorrupt sends its reader to repair a store, so it needs evidence: a stored
// byte that fails an explicit check. A runtime error is no such evidence. It starts
// a search for some, and is ErrInternal if there is none.
package fault

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"
	"syscall"
)

var (
	// ErrCorrupt marks stored data that fails a check.
	ErrCorrupt = errors.New("colom: store is damaged")
	// ErrInternal marks a failure of the program, which says nothing of the stored data.
	ErrInternal = errors.New("colom: internal error")
)

// Corrupt returns an ErrCorrupt that names the file and what is wrong with it.
func Corrupt(path string, cause error) error {
	return fmt.Errorf("%w: %w", ErrCorrupt, &fs.PathError{Op: "in", Path: path, Err: cause})
}

// Internal returns an ErrInternal for a failure while the file at path was in use.
// It has the caller's stack, which in a deferred call includes that of the panic.
func Internal(path string, cause error) error {
	const advice = "this is no sign of damage and needs no repair; please report it with this stack"
	return fmt.Errorf("%w while using %s: %w; %s:\n%s", ErrInternal, path, cause, advice, debug.Stack())
}

// PathOf returns the file that an error names, or "".
func PathOf(err error) string {
	if named, ok := errors.AsType[*fs.PathError](err); ok {
		return named.Path
	}
	return ""
}

// Unknown reports something that only a newer release can have written, such
// as a format version or an encoding. It wraps errors.ErrUnsupported.
func Unknown(what string, number uint64) error {
	return fmt.Errorf("%w: %s %d is unknown to this release of CoLoM; use a newer one", errors.ErrUnsupported, what, number)
}

// InFile adds the file's name to an error from parsing it. That is damage, unless it
// is Unknown or Incidental.
func InFile(path string, err error) error {
	if errors.Is(err, errors.ErrUnsupported) || Incidental(err) {
		return fmt.Errorf("%s: %w", path, err)
	}
	return Corrupt(path, err)
}

// Incidental reports whether an error says nothing of the stored bytes: it comes from
// a bug, from the operating system, or from a context that has ended.
func Incidental(err error) bool {
	if errors.Is(err, ErrCorrupt) {
		return false
	}
	_, fromSystem := errors.AsType[syscall.Errno](err)
	_, fromFile := errors.AsType[*fs.PathError](err)
	ended := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	return fromSystem || fromFile || ended || errors.Is(err, fs.ErrClosed) || errors.Is(err, ErrInternal)
}
