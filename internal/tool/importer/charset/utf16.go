package charset

import (
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// utf16Decoder writes a byte that is not UTF-8 for half a character, where the
// decoder of x/text writes U+FFFD, which a sound file may hold as well.
type utf16Decoder struct {
	transform.NopResetter
	bigEndian bool
}

func (d utf16Decoder) unit(src []byte) rune {
	if d.bigEndian {
		return rune(src[0])<<8 | rune(src[1])
	}
	return rune(src[1])<<8 | rune(src[0])
}

// decode returns the first character and its size, which is 0 if there is none.
func (d utf16Decoder) decode(src []byte) (char rune, size int) {
	if len(src) >= 2 && !utf16.IsSurrogate(d.unit(src)) {
		return d.unit(src), 2
	}
	if len(src) >= 4 {
		if char = utf16.DecodeRune(d.unit(src), d.unit(src[2:])); char != utf8.RuneError {
			return char, 4
		}
	}
	return 0, 0
}

func (d utf16Decoder) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		char, size := d.decode(src[read:])
		switch {
		case len(dst)-written < utf8.UTFMax:
			return written, read, transform.ErrShortDst
		case size > 0:
			written += utf8.EncodeRune(dst[written:], char)
			read += size
		case len(src)-read < 4 && !atEOF:
			return written, read, transform.ErrShortSrc
		default:
			dst[written] = 0xff
			written++
			read = min(read+2, len(src))
		}
	}
	return written, read, nil
}
