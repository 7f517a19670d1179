package record

import (
	"errors"
	"fmt"
	"math"
	"unicode/utf8"
)

// Convert returns v as a value of the column, if that loses nothing. NULL stays NULL.
func (c *Column) Convert(v Value) (Value, error) {
	converted, err := v, v.Check()
	if err == nil && v.Kind != c.Kind && v.Type != 0 {
		converted, err = v.convert(c.Kind)
	}
	if err != nil {
		return Value{}, fmt.Errorf("colom: the %v column %q cannot hold the %v %.40q: %w", c.Type, c.Name, v.Type, v.String(), err)
	}
	return converted, nil
}

// Check returns an error if v is no value of its own type.
func (v *Value) Check() error {
	switch {
	case v.Type == String && !utf8.ValidString(v.Text):
		return errors.New("it is not UTF-8")
	case v.Type == Date && int64(v.Word) != int64(int32(v.Word)):
		return errors.New("it is too far from 1970")
	case v.Scale < 0 || v.Scale > MaxScale:
		return fmt.Errorf("its scale is not from 0 to %d", MaxScale)
	}
	return nil
}

var errRange = errors.New("it is out of range")

func (v Value) convert(to Kind) (Value, error) {
	n, exact := int64(v.Word), v.Type == Int64 || v.Type == Decimal
	switch {
	case exact && (to.Type == Int64 || to.Type == Decimal) && to.Scale < v.Scale:
		factor := PowersOfTen[v.Scale-to.Scale]
		if n%factor != 0 {
			return v, fmt.Errorf("it has more than %d digits after the point", to.Scale)
		}
		return Value{Kind: to, Word: uint64(n / factor)}, nil
	case exact && (to.Type == Int64 || to.Type == Decimal):
		return multiplied(to, n, PowersOfTen[to.Scale-v.Scale])
	case v.Type == Date && to.Type == Timestamp:
		return multiplied(to, n, MicrosPerDay)
	case v.Type == Int64 && to.Type == Float64:
		if n < -1<<53 || n > 1<<53 {
			return v, errRange
		}
		return Value{Kind: to, Word: math.Float64bits(float64(n))}, nil
	}
	return v, errors.New("it is of another type")
}

func multiplied(to Kind, n, factor int64) (Value, error) {
	if n > math.MaxInt64/factor || n < math.MinInt64/factor {
		return Value{}, errRange
	}
	return Value{Kind: to, Word: uint64(n * factor)}, nil
}
