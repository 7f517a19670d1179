package db

import engine "github.com/colomdb/colom/internal/engine"

// The store is in internal/engine.
type (
	Batch            = engine.Batch
	DB               = engine.DB
	Entry            = engine.Entry
	Goal             = engine.Goal
	Iter             = engine.Iter
	Keyspace         = engine.Keyspace
	KeyspaceStats    = engine.KeyspaceStats
	LevelStats       = engine.LevelStats
	LoadOptions      = engine.LoadOptions
	Loader           = engine.Loader
	Options          = engine.Options
	Range            = engine.Range
	RepeatedKeyError = engine.RepeatedKeyError
	Snapshot         = engine.Snapshot
	Stats            = engine.Stats
	Txn              = engine.Txn
)

// The goals.
const (
	ForSpeed = engine.ForSpeed
	ForSize  = engine.ForSize
)

// Errors to test for with errors.Is.
var (
	ErrClosed       = engine.ErrClosed
	ErrConflict     = engine.ErrConflict
	ErrCorrupt      = engine.ErrCorrupt
	ErrInvalidRange = engine.ErrInvalidRange
	ErrLocked       = engine.ErrLocked
	ErrNotFound     = engine.ErrNotFound
	ErrReadOnly     = engine.ErrReadOnly
	ErrTooLarge     = engine.ErrTooLarge
)

// Open opens the store in dir.
func Open(dir string, opts *Options) (*DB, error) { return engine.Open(dir, opts) }

// Prefix returns the range of the keys that start with p.
func Prefix(p []byte) Range { return engine.Prefix(p) }
