package db

import (
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
)

// Errors to test for with errors.Is.
var (
	// ErrNotFound means that the key has no value.
	ErrNotFound = fault.ErrNotFound
	// ErrClosed means that the store, snapshot, iterator or loader has been closed,
	// that the transaction has ended, or that the keyspace has been dropped.
	ErrClosed = fault.ErrClosed
	// ErrLocked means that the store is open elsewhere, in this process or another.
	ErrLocked = vfs.ErrLocked
	// ErrReadOnly means that the store was opened with Options.ReadOnly, or that a
	// table was written through a view of a snapshot.
	ErrReadOnly = fault.ErrReadOnly
	// ErrCorrupt means that stored data failed a check. The error names the file.
	ErrCorrupt = fault.ErrCorrupt
	// ErrTooLarge means that a key, a value or a batch is over its limit.
	ErrTooLarge = fault.ErrTooLarge
	// ErrInvalidRange means that a Range is reversed, or that DeleteRange was
	// given one that is open at both ends.
	ErrInvalidRange = fault.ErrInvalidRange
	// ErrConflict means that a transaction collided with another write, or with the
	// expiry of a key that it read, and must be run again.
	ErrConflict = fault.ErrConflict
)
