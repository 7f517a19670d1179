package fault

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
)

type raised struct {
	err     error
	parsing bool
}

// Raise stops the current read; the nearest Catch returns err as it is.
func Raise(err error) { panic(raised{err: err}) }

// Malformed stops the current read; the nearest Catch returns InFile of err.
func Malformed(err error) { panic(raised{err: err, parsing: true}) }

// Suspect is stored bytes that may be why a read failed.
type Suspect interface {
	// Path names the file that is being read.
	Path() string
	// Examine reads the bytes afresh. It returns ErrCorrupt if they fail an explicit
	// check, nil if they pass all, and otherwise what kept it from checking them.
	Examine() error
}

// trusted is the name of something whose bytes are not used as offsets.
type trusted string

func (t trusted) Path() string { return string(t) }

func (trusted) Examine() error { return nil }

// Catch is CatchFile for code that only copies or compares stored bytes, so that
// none of its runtime errors can come from them. path names what it works on.
func Catch(err *error, path string, wasPanicOnFault bool) {
	debug.SetPanicOnFault(wasPanicOnFault)
	if cause := recover(); cause != nil {
		*err = explain(cause, trusted(path))
	}
}

// CatchFile must be deferred directly. It restores the goroutine's fault setting
// and stores in *err what stopped the read of file.
func CatchFile(err *error, file Suspect, wasPanicOnFault bool) {
	debug.SetPanicOnFault(wasPanicOnFault)
	if cause := recover(); cause != nil {
		*err = explain(cause, file)
	}
}

// CatchIn is CatchFile for a read that moves from file to file, and keeps in *file
// the one that it is in.
func CatchIn(err *error, file *Suspect, wasPanicOnFault bool) {
	debug.SetPanicOnFault(wasPanicOnFault)
	if cause := recover(); cause != nil {
		*err = explain(cause, *file)
	}
}

// memoryFault is the runtime error for an address that is not near nil.
type memoryFault interface {
	runtime.Error
	Addr() uintptr
}

func explain(recovered any, file Suspect) error {
	switch cause := recovered.(type) {
	case raised:
		if cause.parsing {
			return InFile(file.Path(), cause.err)
		}
		return cause.err
	case memoryFault:
		if m := mappingAt(cause.Addr()); m != nil {
			return m.explain(cause.Addr())
		}
		const hint = "it lies in no file that the store reads; a key or a value in memory that its owner has unmapped causes this too"
		return Internal(file.Path(), fmt.Errorf("%w at %#x (%s)", cause, cause.Addr(), hint))
	case runtime.Error:
		return Judge(file, cause)
	}
	panic(recovered)
}

// Judge returns the error for a failure that may come from a bug or from the bytes of file.
func Judge(file Suspect, cause error) error {
	finding := file.Examine()
	switch {
	case finding == nil:
		return Internal(file.Path(), cause)
	case errors.Is(finding, ErrCorrupt) || errors.Is(finding, errors.ErrUnsupported):
		return finding
	}
	return fmt.Errorf("a read of %s failed with %q, and the file could not be checked for damage: %w", file.Path(), cause.Error(), finding)
}
