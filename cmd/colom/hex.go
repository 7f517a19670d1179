package main

import (
	"encoding/hex"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/base/display"
)

// spelling is how keys and values are written: as text, or with --hex in hexadecimal.
type spelling struct{ hex bool }

func addHexFlag(cmd *cobra.Command) *spelling {
	s := new(spelling)
	cmd.Flags().BoolVar(&s.hex, "hex", false, "keys and values are in hexadecimal")
	return s
}

// decode returns the bytes of the argument called name. They are never nil.
func (s *spelling) decode(name, arg string) ([]byte, error) {
	if !s.hex {
		return []byte(arg), nil
	}
	b, err := hex.AppendDecode([]byte{}, []byte(arg))
	if err != nil {
		return nil, usagef("with --hex, %s must be pairs of hexadecimal digits; it is %.40q", name, arg)
	}
	return b, nil
}

// appendEncoded appends b in a form that is safe on a terminal and in a line.
func (s *spelling) appendEncoded(dst, b []byte) []byte {
	if s.hex {
		return hex.AppendEncode(dst, b)
	}
	return display.AppendQuote(dst, b)
}
