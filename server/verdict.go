package server

import (
	"errors"
	"io/fs"
	"syscall"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/remote/rpc"
)

// verdict is a refusal that follows from a change and the store's contents alone, so that every
// replica reaches it. A replica that meets any other error stops, since the others may have made the change.
//
// Nothing is a verdict by default. An error becomes one where it arises: because that step is known
// to give it for the request alone, or because a check that touches no store finds the request at fault.
type verdict struct{ error }

func (v verdict) Unwrap() error { return v.error }

func isVerdict(err error) bool {
	_, ok := errors.AsType[verdict](err)
	return ok
}

// refusef returns a verdict that the request is invalid.
func refusef(format string, args ...any) error { return verdict{rpc.Invalidf(format, args...)} }

// refuse returns the error of a check that has touched no store, which may be nil, as a verdict.
func refuse(err error) error {
	if err == nil {
		return nil
	}
	return verdict{rpc.Invalid(err)}
}

// verdictIf returns err as a verdict if it is one of the refusals that a step is known to give.
func verdictIf(err error, refusals ...error) error {
	for _, refusal := range refusals {
		if errors.Is(err, refusal) && !isLocal(err) {
			return verdict{err}
		}
	}
	return err
}

// verdictIfFound returns the error of a step as a verdict if a check that touches no store finds
// the request at fault. Whatever stopped the step here, it then succeeds nowhere.
func verdictIfFound(err error, check func() error) error {
	if err != nil && !isLocal(err) && check() != nil {
		return refuse(err)
	}
	return err
}

// isLocal reports whether an error has a cause on this machine, whatever else it matches.
func isLocal(err error) bool {
	_, fromFile := errors.AsType[*fs.PathError](err)
	_, fromSystem := errors.AsType[syscall.Errno](err)
	return fromFile || fromSystem || errors.Is(err, db.ErrCorrupt)
}
