package table

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/colomdb/colom/internal/column/record"
)

// field is a field of a struct, as a column.
type field struct {
	Column
	index          []int
	inKey, pointer bool
	// column is its place in the table.
	column int
}

var timeType = reflect.TypeFor[time.Time]()

func fieldsOf(structure reflect.Type) (fields []field, err error) {
	if structure.Kind() != reflect.Struct {
		return nil, fmt.Errorf("colom: %v is not a struct", structure)
	}
	for i := range structure.NumField() {
		f := structure.Field(i)
		tag, found := f.Tag.Get("colom"), []field{{index: f.Index}}
		switch {
		case tag == "-":
			continue
		case f.Anonymous && f.Type.Kind() == reflect.Struct && f.Type != timeType:
			found, err = fieldsOf(f.Type)
			for j := range found {
				found[j].index = append([]int{i}, found[j].index...)
			}
		case !f.IsExported():
			continue
		default:
			if err = found[0].describe(f, tag); err != nil {
				err = fmt.Errorf("colom: the field %s of %v: %w", f.Name, structure, err)
			}
		}
		if fields = append(fields, found...); err != nil {
			return nil, err
		}
	}
	return fields, nil
}

func (f *field) describe(from reflect.StructField, tag string) error {
	goType, options := from.Type, strings.Split(tag, ",")
	if f.pointer = goType.Kind() == reflect.Pointer; f.pointer {
		goType = goType.Elem()
	}
	if f.Name, f.Type = options[0], typeOf(goType); f.Name == "" {
		f.Name = from.Name
	}
	if f.Type == 0 {
		return fmt.Errorf(`no column holds a %v; the tag colom:"-" leaves a field out`, goType)
	}
	for _, option := range options[1:] {
		digits, isScale := strings.CutPrefix(option, "scale=")
		scale, err := strconv.Atoi(digits)
		switch {
		case option == "key":
			f.inKey = true
		case option == "date" && f.Type == Timestamp:
			f.Type = Date
		case isScale && err == nil && f.Type == Int64:
			f.Type, f.Scale = Decimal, scale
		default:
			return fmt.Errorf("its tag has %q; there are key, date for a time.Time, and scale=N for an integer", option)
		}
	}
	return nil
}

// typeOf returns zero for a Go type that no column holds.
func typeOf(t reflect.Type) Type {
	switch kind := t.Kind(); {
	case t == timeType:
		return Timestamp
	case kind == reflect.Bool:
		return Bool
	case reflect.Int <= kind && kind <= reflect.Uint64:
		return Int64
	case kind == reflect.Float32 || kind == reflect.Float64:
		return Float64
	case kind == reflect.String:
		return String
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return Bytes
	}
	return 0
}

var errRange = errors.New("it is out of range")

// valueOf returns a Go value as one of a type that typeOf allows for it.
func valueOf(v reflect.Value, t Type, scale int) (Value, error) {
	switch t {
	case Bool:
		return BoolValue(v.Bool()), nil
	case Float64:
		return Float64Value(v.Float()), nil
	case Date, Timestamp:
		moment, _ := reflect.TypeAssert[time.Time](v)
		if t == Date {
			return DateValue(moment), nil
		}
		return TimestampValue(moment), nil
	case String:
		return StringValue(v.String()), nil
	case Bytes:
		return BytesValue(v.Bytes()), nil
	}
	value := DecimalValue(0, scale)
	if value.v.Type = record.Type(t); v.CanInt() {
		value.v.Word = uint64(v.Int())
	} else if value.v.Word = v.Uint(); value.v.Word > math.MaxInt64 {
		return Value{}, errRange
	}
	return value, nil
}

// read returns the field's value in a struct.
func (f *field) read(structure reflect.Value) (Value, error) {
	v := structure.FieldByIndex(f.index)
	if f.pointer && v.IsNil() || f.Type == Bytes && !f.pointer && !f.inKey && v.IsNil() {
		return Value{}, nil
	}
	value, err := valueOf(reflect.Indirect(v), f.Type, f.Scale)
	if err != nil {
		return value, fmt.Errorf("colom: the column %q cannot hold %v: %w", f.Name, reflect.Indirect(v), err)
	}
	return value, nil
}

// write sets the field in a struct to a value of its column.
func (f *field) write(structure reflect.Value, value *record.Value) error {
	v := structure.FieldByIndex(f.index)
	if value.Type == 0 {
		v.SetZero()
		return nil
	} else if f.pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	switch n := int64(value.Word); f.Type {
	case Bool:
		v.SetBool(n != 0)
	case Float64:
		if v.OverflowFloat(value.Float()) {
			return f.overflow(v, value)
		}
		v.SetFloat(value.Float())
	case Date, Timestamp:
		moment, _ := reflect.TypeAssert[*time.Time](v.Addr())
		*moment = value.Time()
	case String:
		v.SetString(value.Text)
	case Bytes:
		v.SetBytes([]byte(value.Text))
	default:
		if v.CanInt() && !v.OverflowInt(n) {
			v.SetInt(n)
		} else if v.CanUint() && n >= 0 && !v.OverflowUint(value.Word) {
			v.SetUint(value.Word)
		} else {
			return f.overflow(v, value)
		}
	}
	return nil
}

func (f *field) overflow(v reflect.Value, value *record.Value) error {
	return fmt.Errorf("colom: the field's %v cannot hold the %v of the column %q", v.Type(), *value, f.Name)
}
