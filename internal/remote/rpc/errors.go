package rpc

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/colomdb/colom/db"
	pb "github.com/colomdb/colom/proto/colom/v1"
	"github.com/colomdb/colom/table"
)

// The errors that only a served store has.
var (
	ErrUnauthenticated = errors.New("colom: the token is missing or wrong")
	ErrOverloaded      = errors.New("colom: the server is overloaded")
	ErrUnavailable     = errors.New("colom: unavailable")
	ErrOutcomeUnknown  = errors.New("colom: the write may or may not have been applied")
	// ErrNoKeyspace matches db.ErrClosed, as the use of a dropped keyspace does.
	ErrNoKeyspace = Explain(db.ErrClosed, "colom: no such keyspace")

	errInvalid = errors.New("colom: invalid request")
)

type explained struct {
	cause   error
	message string
}

func (e *explained) Error() string { return e.message }
func (e *explained) Unwrap() error { return e.cause }

// Explain returns an error that matches cause, and has a message of its own.
func Explain(cause error, message string) error { return &explained{cause, message} }

// Invalid blames an error, which may be nil, on the request, unless it comes from the disk.
func Invalid(err error) error {
	_, fromFile := errors.AsType[*fs.PathError](err)
	if _, fromSystem := errors.AsType[syscall.Errno](err); err == nil || fromFile || fromSystem {
		return err
	}
	return Explain(errors.Join(err, errInvalid), err.Error())
}

// Invalidf returns a new error that is blamed on the request.
func Invalidf(format string, args ...any) error {
	return Explain(errInvalid, "colom: "+fmt.Sprintf(format, args...))
}

// Unknown says of a write that failed for cause that it may have been applied.
func Unknown(cause error) error {
	return Explain(errors.Join(ErrOutcomeUnknown, cause), ErrOutcomeUnknown.Error()+": "+strings.TrimPrefix(cause.Error(), "colom: "))
}

// Redirect is ErrUnavailable with the address of the leader.
type Redirect struct{ Leader string }

func (r *Redirect) Error() string {
	return "colom: this member is not the leader, which is " + r.Leader
}
func (r *Redirect) Unwrap() error { return ErrUnavailable }

type kind struct {
	sentinel error
	reason   pb.Failure_Reason
	code     codes.Code
	// refusal says that the request is to blame.
	refusal bool
}

// An error is of the first kind that it matches.
var kinds = []kind{
	{ErrOutcomeUnknown, pb.Failure_REASON_OUTCOME_UNKNOWN, codes.Unknown, false},
	{context.Canceled, pb.Failure_REASON_UNSPECIFIED, codes.Canceled, false},
	{context.DeadlineExceeded, pb.Failure_REASON_UNSPECIFIED, codes.DeadlineExceeded, false},
	{db.ErrCorrupt, pb.Failure_REASON_CORRUPT, codes.DataLoss, false},
	{db.ErrNotFound, pb.Failure_REASON_NOT_FOUND, codes.NotFound, true},
	{ErrNoKeyspace, pb.Failure_REASON_NO_KEYSPACE, codes.NotFound, true},
	{table.ErrNoTable, pb.Failure_REASON_NO_TABLE, codes.NotFound, true},
	{table.ErrExists, pb.Failure_REASON_EXISTS, codes.AlreadyExists, true},
	{db.ErrInvalidRange, pb.Failure_REASON_INVALID_RANGE, codes.InvalidArgument, true},
	{db.ErrTooLarge, pb.Failure_REASON_TOO_LARGE, codes.InvalidArgument, true},
	{db.ErrConflict, pb.Failure_REASON_CONFLICT, codes.Aborted, true},
	{ErrUnauthenticated, pb.Failure_REASON_UNAUTHENTICATED, codes.Unauthenticated, false},
	{db.ErrReadOnly, pb.Failure_REASON_READ_ONLY, codes.PermissionDenied, false},
	{ErrOverloaded, pb.Failure_REASON_OVERLOADED, codes.ResourceExhausted, false},
	{ErrUnavailable, pb.Failure_REASON_UNAVAILABLE, codes.Unavailable, false},
	{db.ErrClosed, pb.Failure_REASON_UNAVAILABLE, codes.Unavailable, false},
	{errInvalid, pb.Failure_REASON_INVALID, codes.InvalidArgument, true},
}

func kindOf(err error) kind {
	if _, ok := errors.AsType[*table.RepeatedKeyError](err); ok {
		return kind{nil, pb.Failure_REASON_REPEATED_KEY, codes.InvalidArgument, true}
	}
	for _, k := range kinds {
		if errors.Is(err, k.sentinel) {
			return k
		}
	}
	return kind{nil, pb.Failure_REASON_INTERNAL, codes.Internal, false}
}

// IsRefusal reports whether an error is of a kind that is blamed on the request.
func IsRefusal(err error) bool { return kindOf(err).refusal }

// IsInternal reports whether an error is of no known kind, as one from the disk is.
func IsInternal(err error) bool { return kindOf(err).code == codes.Internal }

// ToStatus returns an error as it is sent. One that gRPC made stays as it is.
func ToStatus(err error) *status.Status {
	k := kindOf(err)
	if own, ok := status.FromError(err); ok && k.code == codes.Internal {
		return own
	}
	failure := &pb.Failure{Reason: k.reason, Stranger: errors.Is(err, ErrStranger)}
	if redirect, ok := errors.AsType[*Redirect](err); ok {
		failure.Leader = redirect.Leader
	} else if repeated, ok := errors.AsType[*table.RepeatedKeyError](err); ok {
		failure.RepeatedKey = &pb.RepeatedKey{First: repeated.First, Second: repeated.Second}
		if key, size := FromRow(repeated.Key); size <= maxDetailBytes {
			failure.RepeatedKey.Key = key
		}
	}
	message := err.Error()
	plain := status.New(k.code, strings.ToValidUTF8(message[:min(len(message), maxDetailBytes)], "\uFFFD"))
	if detailed, err := plain.WithDetails(failure); err == nil && k.reason != pb.Failure_REASON_UNSPECIFIED {
		return detailed
	}
	return plain
}

// maxDetailBytes keeps a status within the 8 KiB of metadata that some clients allow.
const maxDetailBytes = 1 << 10

// FromStatus undoes ToStatus. It returns nil if the error is not a Failure.
func FromStatus(err error) error {
	s := status.Convert(err)
	for _, detail := range s.Details() {
		failure, ok := detail.(*pb.Failure)
		switch {
		case !ok:
			continue
		case failure.Leader != "":
			return &Redirect{failure.Leader}
		case failure.RepeatedKey != nil:
			key, _ := ToRow(nil, failure.RepeatedKey.Key) // it only describes the error
			return &table.RepeatedKeyError{Key: key, First: failure.RepeatedKey.First, Second: failure.RepeatedKey.Second}
		}
		for _, k := range kinds {
			if k.reason != failure.Reason {
				continue
			}
			if failure.Stranger {
				return Explain(errors.Join(k.sentinel, ErrStranger), s.Message())
			}
			return Explain(k.sentinel, s.Message())
		}
		return errors.New(s.Message())
	}
	return nil
}
