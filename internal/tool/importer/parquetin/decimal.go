package parquetin

import (
	"encoding/binary"
	"math/big"
	"strings"

	"github.com/apache/arrow-go/v18/parquet"

	"github.com/colomdb/colom/table"
)

// maxPrecision is that of a 256-bit decimal, the widest that any writer has.
const maxPrecision = 76

func (c *Column) describeDecimal(physical parquet.Type, precision, scale int) {
	c.Type, c.Scale, c.Wide = table.Decimal, min(scale, table.MaxScale), precision > 18
	switch {
	case precision > maxPrecision || scale < 0 || scale > precision:
		c.Unsupported = "a decimal of more than 76 digits, or with a scale outside them"
	case physical == parquet.Types.Int32 || physical == parquet.Types.Int64:
		c.decode = integers(physical, func(units int64) table.Value {
			if scale <= table.MaxScale {
				return table.DecimalValue(units, scale)
			}
			return table.StringValue(spell(binary.BigEndian.AppendUint64(nil, uint64(units)), scale))
		})
	default:
		c.decode = byteArrays(physical, func(b []byte) table.Value {
			if units, fits := narrow(b); fits && scale <= table.MaxScale {
				return table.DecimalValue(units, scale)
			}
			return table.StringValue(spell(b, scale))
		})
	}
}

// narrow reads a big-endian two's complement number, if an int64 holds it.
func narrow(b []byte) (units int64, fits bool) {
	if len(b) > 0 && b[0] >= 0x80 {
		units = -1
	}
	for _, next := range b {
		if units<<8>>8 != units {
			return 0, false
		}
		units = units<<8 | int64(next)
	}
	return units, true
}

// spell writes such a number of any size as a decimal.
func spell(b []byte, scale int) string {
	units, sign := new(big.Int).SetBytes(b), ""
	if len(b) > 0 && b[0] >= 0x80 {
		units, sign = units.Sub(new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))), units), "-"
	}
	digits := units.String()
	if scale == 0 {
		return sign + digits
	}
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	return sign + digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
}
