package fault

import "errors"

// These are the results of calls that a store refuses. Package db describes each.
var (
	ErrNotFound     = errors.New("colom: key not found")
	ErrClosed       = errors.New("colom: already closed")
	ErrReadOnly     = errors.New("colom: store is read-only")
	ErrTooLarge     = errors.New("colom: too large")
	ErrInvalidRange = errors.New("colom: invalid range")
	ErrConflict     = errors.New("colom: transaction conflict")
)
