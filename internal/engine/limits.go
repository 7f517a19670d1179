package engine

import (
	"bytes"
	"fmt"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
)

func checkKey(key []byte) error {
	if len(key) > entry.MaxKeyBytes {
		return fmt.Errorf("%w: the key is %d bytes, and the limit is %d", fault.ErrTooLarge, len(key), entry.MaxKeyBytes)
	}
	return nil
}

// checkSize leaves a range delete to checkDeletable.
func checkSize(e *entry.Entry) error {
	if e.Kind == entry.DeleteRange {
		return nil
	}
	if len(e.Value) > entry.MaxValueBytes {
		return fmt.Errorf("%w: the value is %d bytes, and the limit is %d", fault.ErrTooLarge, len(e.Value), entry.MaxValueBytes)
	}
	return checkKey(e.Key)
}

func checkSpan(span entry.Span) error {
	if len(span.End) > 0 && bytes.Compare(span.Start, span.End) > 0 {
		return fmt.Errorf("%w: Start sorts after End", fault.ErrInvalidRange)
	}
	return nil
}

// checkDeletable is checkSpan for a range delete.
func checkDeletable(span entry.Span) error {
	if err := checkSpan(span); err != nil {
		return err
	}
	if len(span.Start) == 0 && span.End == nil {
		return fmt.Errorf("%w: it is open at both ends, which would delete everything", fault.ErrInvalidRange)
	}
	// One byte more than a key has lets a range end just after any key.
	if longest := max(len(span.Start), len(span.End)); longest > entry.MaxKeyBytes+1 {
		return fmt.Errorf("%w: a bound is %d bytes, and a key at most %d", fault.ErrTooLarge, longest, entry.MaxKeyBytes)
	}
	return nil
}
