package db

import (
	"errors"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
)

// Errors to test for with errors.Is.
var (
	// ErrNotFound means that the key has no value.
	ErrNotFound = errors.New("colom: key not found")
	// ErrClosed means that the store, snapshot, iterator or loader has been closed,
	// that the transaction has ended, or that the keyspace has been dropped.
	ErrClosed = errors.New("colom: already closed")
	// ErrLocked means that the store is open elsewhere, in this process or another.
	ErrLocked = vfs.ErrLocked
	// ErrReadOnly means that the store was opened with Options.ReadOnly, or that a
	// table was written through a view of a snapshot.
	ErrReadOnly = errors.New("colom: store is read-only")
	// ErrCorrupt means that stored data failed a check. The error names the file.
	ErrCorrupt = fault.ErrCorrupt
	// ErrTooLarge means that a key, a value or a batch is over its limit.
	ErrTooLarge = errors.New("colom: too large")
	// ErrInvalidRange means that a Range is reversed, or that DeleteRange was
	// given one that is open at both ends.
	ErrInvalidRange = errors.New("colom: invalid range")
	// ErrConflict means that a transaction collided with another write, or with the
	// expiry of a key that it read, and must be run again.
	ErrConflict = errors.New("colom: transaction conflict")
)
