package exec

import (
	"strconv"
	"strings"
	"time"

	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/sql/syntax"
)

// parseNumber returns an int64 or a decimal if the text is one that fits, and else a float.
func parseNumber(text string, pos syntax.Position) (record.Value, error) {
	whole, fraction, hasPoint := strings.Cut(text, ".")
	if units, err := strconv.ParseInt(whole+fraction, 10, 64); err == nil && len(fraction) <= record.MaxScale {
		if !hasPoint {
			return record.Value{Kind: intKind, Word: uint64(units)}, nil
		}
		return record.Value{Kind: record.Kind{Type: record.Decimal, Scale: len(fraction)}, Word: uint64(units)}, nil
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return record.Value{}, syntax.Errorf(pos, "the number %.40s is out of range", text)
	}
	return record.Value{Kind: floatKind, Word: floatWord(f)}, nil
}

// parseTime reads a date, or a timestamp, which is in UTC unless it names an offset.
func parseTime(text string, pos syntax.Position) (record.Value, error) {
	trimmed := strings.TrimSpace(text)
	if t, err := time.Parse("2006-1-2", trimmed); err == nil {
		return record.DateOf(t), nil
	}
	trimmed = strings.Replace(trimmed, " ", "T", 1)
	for _, clock := range []string{"15:04:05", "15:04"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", "Z07"} {
			if t, err := time.Parse("2006-1-2T"+clock+zone, trimmed); err == nil {
				return record.TimestampOf(t), nil
			}
		}
	}
	return record.Value{}, syntax.Errorf(pos, "%.40q is not a date such as 2024-03-31, or a time such as 2024-03-31 14:30:00", text)
}

// parseTimeAs reads the text of a DATE or a TIMESTAMP literal.
func parseTimeAs(t record.Type, text string, pos syntax.Position) (record.Value, error) {
	v, err := parseTime(text, pos)
	if t == record.Date {
		return record.DateOf(v.Time()), err
	}
	return record.TimestampOf(v.Time()), err
}
