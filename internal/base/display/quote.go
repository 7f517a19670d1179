// Package display prepares text for people: untrusted bytes, numbers and tables.
//
// Nothing that passes through Quote or Message can move a terminal's cursor,
// change its state or reorder its text.
package display

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf8"
)

// AppendQuote appends b as it is if it is printable UTF-8 that does not start
// with a double quote, and otherwise as a Go string literal. The result holds no
// tab or line break, and no two inputs give the same one.
func AppendQuote(dst, b []byte) []byte {
	if printable(b) && !bytes.HasPrefix(b, []byte{'"'}) {
		return append(dst, b...)
	}
	return strconv.AppendQuoteToGraphic(dst, string(b))
}

// Quote is AppendQuote for a string.
func Quote(s string) string { return string(AppendQuote(nil, []byte(s))) }

func printable(b []byte) bool {
	for i := 0; i < len(b); {
		if ' ' <= b[i] && b[i] <= '~' {
			i++
			continue
		}
		r, size := utf8.DecodeRune(b[i:])
		if (r == utf8.RuneError && size == 1) || !strconv.IsGraphic(r) {
			return false
		}
		i += size
	}
	return true
}

// Message escapes what is unprintable in a message, which may have a user's
// text anywhere in it. Tabs stay, and lines after the first are indented so that
// none can pass for a message of its own.
func Message(s string) string {
	var out strings.Builder
	for len(s) > 0 {
		_, size := utf8.DecodeRuneInString(s)
		switch char := s[:size]; {
		case char == "\n":
			out.WriteString("\n  ")
		case char == "\t" || printable([]byte(char)):
			out.WriteString(char)
		default:
			out.WriteString(strings.Trim(strconv.QuoteToGraphic(char), `"`))
		}
		s = s[size:]
	}
	return out.String()
}
