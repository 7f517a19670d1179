package charset

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// LooksWestern reports whether all of in is plausible as windows-1252: accented
// letters and punctuation, a few at a time, among ASCII. Other scripts come in
// long runs, and other Latin code pages tend to put symbols inside words.
func LooksWestern(in io.Reader) (bool, error) {
	const longestRun = 3
	buffered := bufio.NewReaderSize(in, 64<<10)
	var run []byte
	for before := byte(' '); ; {
		b, err := buffered.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return len(run) == 0 || westernRun(before, run, ' '), nil
		case err != nil:
			return false, err
		case b == 0 || b >= utf8.RuneSelf && len(run) == longestRun:
			return false, nil
		case b >= utf8.RuneSelf:
			run = append(run, b)
		case len(run) > 0 && !westernRun(before, run, b):
			return false, nil
		default:
			before, run = b, run[:0]
		}
	}
}

// westernRun judges bytes beyond ASCII that stand between before and after.
func westernRun(before byte, run []byte, after byte) bool {
	if utf8.Valid(run) {
		return false // the file is UTF-8, with damage somewhere else
	}
	follows, precedes := unicode.IsLetter(rune(before)), unicode.IsLetter(rune(after))
	for _, b := range run {
		switch char := charmap.Windows1252.DecodeByte(b); {
		case strings.ContainsRune("\u00a0\u00ad‘’“”„–—…«»´·°®™€µºª", char):
		case char == utf8.RuneError || unicode.IsControl(char) || strings.ContainsRune("ƒˆ˜‚†‡‹›¤¦¨¬¯¸", char):
			return false
		case unicode.IsLetter(char):
			if len(run) > 1 && !follows && !precedes {
				return false
			}
		case follows && precedes, len(run) > 1 && !strings.ContainsRune("¿¡²³", char):
			return false
		}
	}
	return true
}
