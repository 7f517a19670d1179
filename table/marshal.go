package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strings"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/column/record"
)

// MarshalJSON writes the value as colom query --format jsonl does. NULL is null, and a
// Bool true or false. An Int64, a Decimal and a Float64 are numbers with all their
// digits, but for the strings "NaN", "Infinity" and "-Infinity". Any other value is a
// string of what MarshalText gives.
func (v Value) MarshalJSON() ([]byte, error) {
	switch number := v.Float64(); {
	case v.IsNull():
		return []byte("null"), nil
	case math.IsNaN(number):
		return []byte(`"NaN"`), nil
	case math.IsInf(number, 1):
		return []byte(`"Infinity"`), nil
	case math.IsInf(number, -1):
		return []byte(`"-Infinity"`), nil
	case v.Type() == Bool || v.isNumber():
		return v.MarshalText()
	}
	text, err := v.MarshalText()
	if err != nil {
		return nil, err
	}
	return json.Marshal(string(text))
}

func (v Value) isNumber() bool {
	return v.Type() == Int64 || v.Type() == Decimal || v.Type() == Float64
}

// MarshalText gives what String does. It refuses a String that is not UTF-8, which an
// encoder would turn into other text.
func (v Value) MarshalText() ([]byte, error) {
	text := v.String()
	if !utf8.ValidString(text) {
		return nil, fmt.Errorf("colom: the string %.40q is not UTF-8; use BytesValue for such data", text)
	}
	return []byte(text), nil
}

var errUntyped = errors.New("colom: a table.Value cannot be unmarshalled, as text does not say its type; " +
	"unmarshal into Go types, and make values of those with Int64Value and the like")

// UnmarshalJSON reads null as NULL, and refuses all else: JSON does not tell a Decimal
// from a Float64, or a Date or Bytes from a String.
func (v *Value) UnmarshalJSON(data []byte) error {
	if string(data) != "null" {
		return errUntyped
	}
	*v = Value{}
	return nil
}

// UnmarshalText always fails, as text does not say its type.
func (v *Value) UnmarshalText([]byte) error { return errUntyped }

// Format implements fmt.Formatter. A number takes the verbs of floats, an Int64 also %d,
// and a Bool %t. %#v shows the type too. Any other verb applies to what String gives.
func (v Value) Format(f fmt.State, verb rune) {
	var shown any = v.String()
	floatVerb := strings.ContainsRune("eEfFgG", verb)
	switch {
	case verb == 'v' && f.Flag('#'):
		_, _ = fmt.Fprintf(f, "table.Value(%v %q)", v.Type(), v.String())
		return
	case v.IsNull() && (floatVerb || verb == 'd' || verb == 't'):
		width, _ := f.Width()
		if f.Flag('-') {
			width = -width
		}
		_, _ = fmt.Fprintf(f, "%*s", width, v.String())
		return
	case verb == 'd' && v.Type() == Int64:
		shown = v.Int64()
	case verb == 't' && v.Type() == Bool:
		shown = v.Bool()
	case floatVerb && v.Type() == Float64:
		shown = v.Float64()
	case floatVerb && v.isNumber() && v.v.Check() == nil:
		shown = v.wideFloat()
	}
	_, _ = fmt.Fprintf(f, fmt.FormatString(f, verb), shown)
}

// wideFloat returns an Int64 or a Decimal with far more digits than it has, which a float64 lacks.
func (v Value) wideFloat() *big.Float {
	const precisionBits = 256
	units, scale := v.Decimal()
	return new(big.Float).SetPrec(precisionBits).SetRat(big.NewRat(units, record.PowersOfTen[scale]))
}

// String returns the table's name.
func (t *Table) String() string { return t.Name() }

// MarshalText gives the table's name, for logs.
func (t *Table) MarshalText() ([]byte, error) { return []byte(t.Name()), nil }

// String returns the table's name.
func (r *Records[T]) String() string { return r.table.Name() }

// MarshalText gives the table's name, for logs.
func (r *Records[T]) MarshalText() ([]byte, error) { return r.table.MarshalText() }

// MarshalJSON always fails, as the rows are yet to be read.
func (r *Rows) MarshalJSON() ([]byte, error) {
	return nil, errors.New("colom: table.Rows cannot be marshalled; call Next, and marshal the Values of each row")
}
