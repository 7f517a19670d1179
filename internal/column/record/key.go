package record

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
)

// A key is its parts, one after another:
//
//	bool                    1 byte
//	date                    4 bytes, big-endian, with the sign bit flipped
//	int64, decimal, float   its Order in 8 such bytes
//	timestamp               seconds in 6 such bytes, then microseconds in 3
//	string, bytes           as it is if last; else with 00 as 00 FF, and then 00 01
//
// Most timestamps are whole seconds, and VEST stores no byte on which all keys agree.

// ErrMalformed is for an entry of a table's keyspace that was not written as a record.
var ErrMalformed = errors.New("it is not a record of the table; was it written as a plain key and value?")

var keyPartBytes = [...]int{Bool: 1, Int64: 8, Decimal: 8, Float64: 8, Date: 4, Timestamp: 9}

// AppendKeyOrder appends a part that is of a type that fits a word, given its Order.
func AppendKeyOrder(dst []byte, t Type, order int64) []byte {
	switch t {
	case Bool:
		return append(dst, byte(order))
	case Date:
		return binary.BigEndian.AppendUint32(dst, uint32(order)^1<<31)
	case Timestamp:
		seconds, micros := floorDivide(order, 1e6)
		return append(binary.BigEndian.AppendUint64(dst, uint64(seconds)<<16^signBit|uint64(micros>>8)), byte(micros))
	}
	return binary.BigEndian.AppendUint64(dst, uint64(order)^signBit)
}

// AppendKeyText appends a part that is text.
func (s *Schema) AppendKeyText(dst []byte, part int, text string) []byte {
	if part == len(s.Key)-1 {
		return append(dst, text...)
	}
	return append(append(dst, strings.ReplaceAll(text, "\x00", "\x00\xff")...), 0, 1)
}

// AppendKeyPart appends a part, which is a value of its column.
func (s *Schema) AppendKeyPart(dst []byte, part int, v *Value) []byte {
	if v.Type.IsText() {
		return s.AppendKeyText(dst, part, v.Text)
	}
	return AppendKeyOrder(dst, v.Type, v.Type.Order(v.Word))
}

// KeyPart returns a part of a key: a word, or else text, which it appends to dst.
func (s *Schema) KeyPart(dst, key []byte, part int) (word uint64, text []byte, err error) {
	for i, column := range s.Key[:part+1] {
		t := s.Columns[column].Type
		size := len(key)
		if !t.IsText() {
			size = keyPartBytes[t]
		} else if i < len(s.Key)-1 {
			size = bytes.Index(key, []byte{0, 1}) + 2
		}
		switch {
		case size > len(key) || size < 2 && t.IsText() && i < len(s.Key)-1:
			return 0, dst, ErrMalformed
		case i < part:
			key = key[size:]
		case !t.IsText():
			word = keyWord(t, key)
		case i == len(s.Key)-1:
			dst = append(dst, key...)
		default:
			dst = appendUnescaped(dst, key[:size-2])
		}
	}
	return word, dst, nil
}

func appendUnescaped(dst, text []byte) []byte {
	for i := 0; i < len(text); i++ {
		if dst = append(dst, text[i]); text[i] == 0 {
			i++
		}
	}
	return dst
}

func keyWord(t Type, key []byte) uint64 {
	switch t {
	case Bool:
		return uint64(key[0])
	case Date:
		return uint64(int32(binary.BigEndian.Uint32(key) ^ 1<<31))
	}
	word := binary.BigEndian.Uint64(key) ^ signBit
	switch t {
	case Float64:
		return RankedFloat(int64(word))
	case Timestamp:
		return uint64(int64(word)>>16)*1e6 + (word&0xffff)<<8 + uint64(key[8])
	}
	return word
}

// KeyValue returns a part of a key.
func (s *Schema) KeyValue(key []byte, part int) (Value, error) {
	word, text, err := s.KeyPart(nil, key, part)
	return Value{s.Columns[s.Key[part]].Kind, word, string(text)}, err
}
