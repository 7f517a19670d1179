package exec

import (
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/colomdb/colom/internal/column/lanes"
	"github.com/colomdb/colom/internal/column/record"
)

// arithmetic takes operands that are both floats, or both integers in the right units.
func arithmetic(out, a, b *vector, n *node) error {
	if n.kind.Type == record.Float64 {
		floatArithmetic(n.op, out.words, a.words, b.words)
		return nil
	} else if n.op == opRemainder {
		remainder(out, a.words, b.words)
		return nil
	}
	wrappingArithmetic(n.op, out.words, a.words, b.words)
	bound, carry := bits.Add64(a.bound, b.bound, 0)
	if n.op == opMultiply {
		carry, bound = bits.Mul64(a.bound, b.bound)
	}
	least, greatest := n.kind.Type.Domain()
	if carry == 0 && bound <= uint64(greatest) {
		out.bound = bound
		return nil
	}
	for i, word := range out.words {
		if (overflows(n.op, a.words[i], b.words[i], word) || int64(word) < least || int64(word) > greatest) && !out.isNull(i) {
			if n.kind.Type == record.Date {
				return errors.New("the date is out of range")
			}
			return fmt.Errorf("%v overflows 64 bits; multiplying an operand by 1e0 makes it a float", n)
		}
	}
	return nil
}

func wrappingArithmetic(op op, out, a, b []uint64) {
	switch op {
	case opAdd:
		lanes.Add(out, a, b)
	case opSubtract:
		lanes.Subtract(out, a, b)
	default:
		lanes.Multiply(out, a, b)
	}
}

func overflows(op op, a, b, result uint64) bool {
	switch op {
	case opAdd:
		return int64((a^result)&(b^result)) < 0
	case opSubtract:
		return int64((a^b)&(a^result)) < 0
	}
	product := widen(a, b)
	product.high -= a & uint64(int64(b)>>63)
	return !product.fitsWord()
}

func remainder(out *vector, a, b []uint64) {
	for i := range out.words {
		if b[i] == 0 {
			out.setNull(i)
		} else {
			out.words[i] = uint64(int64(a[i]) % int64(b[i]))
		}
	}
}

func floatArithmetic(op op, out, a, b []uint64) {
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		x, y := math.Float64frombits(a[i]), math.Float64frombits(b[i])
		switch op {
		case opAdd:
			x += y
		case opSubtract:
			x -= y
		case opMultiply:
			x *= y
		default:
			x /= y
		}
		out[i] = floatWord(x)
	}
}
