package fault

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"
)

func TestOnlyWhatTheBytesCausedIsDamageInAFile(t *testing.T) {
	for _, cause := range []error{
		syscall.EMFILE, syscall.EIO, syscall.ENOMEM, context.Canceled, context.DeadlineExceeded, fs.ErrClosed,
		&fs.PathError{Op: "read", Path: "f", Err: errors.New("no answer")}, Internal("f", errors.New("a bug")), Unknown("version", 9),
	} {
		err := InFile("f", fmt.Errorf("reading: %w", cause))
		if errors.Is(err, ErrCorrupt) || !errors.Is(err, cause) {
			t.Errorf("%.60v becomes %.100v", cause, err)
		}
	}
	for _, cause := range []error{io.ErrUnexpectedEOF, errors.New("out of order"), Corrupt("f", errors.New("cut"))} {
		if err := InFile("f", cause); !errors.Is(err, ErrCorrupt) || PathOf(err) != "f" {
			t.Errorf("%v becomes %v", cause, err)
		}
	}
}

func guarded(work func()) (err error) {
	defer Catch(&err, "a run", debug.SetPanicOnFault(true))
	work()
	return nil
}

func divide(n, by int) int { return n / by }

func TestARuntimeErrorWithNoFileToBlameIsInternal(t *testing.T) {
	err := guarded(func() { t.Errorf("the quotient is %d", divide(1, 0)) })
	if errors.Is(err, ErrCorrupt) || !errors.Is(err, ErrInternal) || !strings.Contains(err.Error(), "fault.divide") {
		t.Error(err)
	}
}

func TestACallersOwnPanicPassesThrough(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "own" {
			t.Errorf("recovered %v", cause)
		}
	}()
	t.Errorf("it became %v", guarded(func() { panic("own") }))
}
