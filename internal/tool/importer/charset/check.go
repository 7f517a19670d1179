package charset

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/transform"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
)

// UnknownError is text that is not UTF-8, in a file whose encoding nobody named.
type UnknownError struct {
	Line int64
	// Word is the bytes around the first one that is not UTF-8.
	Word []byte
}

func (e *UnknownError) Error() string {
	var readings []string
	for _, name := range []string{Western, "windows-1250", "windows-1251", "shift_jis", "gbk", "euc-kr"} {
		if word := e.In(name); !bytes.ContainsRune(word, utf8.RuneError) {
			readings = append(readings, fmt.Sprintf("\n%s with --encoding %s", rowtext.Excerpt(word), name))
		}
	}
	message := fmt.Sprintf("line %d: %s is not UTF-8, and the file does not show its code page; name it with --encoding",
		e.Line, rowtext.Excerpt(e.Word))
	if len(readings) > 0 {
		message += ". That text reads" + strings.Join(readings, "")
	}
	return message
}

// In returns the word as it reads in an encoding.
func (e *UnknownError) In(name string) []byte {
	if page, err := htmlindex.Get(name); err == nil {
		if word, err := page.NewDecoder().Bytes(e.Word); err == nil {
			return word
		}
	}
	return e.Word
}

// checker copies UTF-8, and counts lines to say where it stops being that.
type checker struct {
	transform.NopResetter
	encoding string
	marked   bool
	// replaces says that a decoder has put U+FFFD for the bytes it did not know.
	replaces bool

	line    int64
	afterCR bool
	// anyWide says that an earlier piece was all UTF-8, and not all ASCII.
	anyWide bool
}

func (c *checker) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	text := src
	if len(text) > len(dst) {
		text, err = wholeCharacters(text[:len(dst)]), transform.ErrShortDst
	} else if !atEOF {
		if text = wholeCharacters(text); len(text) < len(src) {
			err = transform.ErrShortSrc
		}
	}
	good := c.validPrefix(text)
	if good > 0 {
		c.line += rowtext.LineEnds(text[:good])
		if c.afterCR && text[0] == '\n' {
			c.line--
		}
		c.afterCR = text[good-1] == '\r'
	}
	if good < len(text) {
		err = c.failure(wordAt(src, good), c.anyWide || mostlyUTF8(text))
	}
	c.anyWide = c.anyWide || utf8.RuneCount(text) < len(text)
	return copy(dst, text[:good]), good, err
}

// wholeCharacters drops a last character that more input may complete.
func wholeCharacters(text []byte) []byte {
	for at := len(text) - 1; at >= max(0, len(text)-utf8.UTFMax); at-- {
		if utf8.RuneStart(text[at]) {
			if !utf8.FullRune(text[at:]) {
				return text[:at]
			}
			break
		}
	}
	return text
}

func (c *checker) validPrefix(text []byte) int {
	if utf8.Valid(text) && (!c.replaces || !bytes.Contains(text, []byte("\ufffd"))) {
		return len(text)
	}
	for at := 0; ; {
		char, size := utf8.DecodeRune(text[at:])
		if char == utf8.RuneError && (size <= 1 || c.replaces) {
			return at
		}
		at += size
	}
}

// mostlyUTF8 tells a stray byte from a code page, which is UTF-8 here and there by chance.
func mostlyUTF8(text []byte) bool {
	balance := 0
	for _, char := range string(text) {
		if char == utf8.RuneError {
			balance -= 2
		} else if char >= utf8.RuneSelf {
			balance++
		}
	}
	return balance > 0
}

func (c *checker) failure(word []byte, stray bool) error {
	switch {
	case c.encoding == "" && stray:
		return fmt.Errorf("line %d: %s is not UTF-8, though other text in the file is; correct it, or name a code page for all of it with --encoding",
			c.line, rowtext.Excerpt(word))
	case c.encoding == "":
		return &UnknownError{Line: c.line, Word: word}
	case c.marked:
		return fmt.Errorf("line %d: %s is not %s, though the file's byte-order mark says so", c.line, rowtext.Excerpt(word), c.encoding)
	}
	return fmt.Errorf("line %d: %s is not %s; name the right encoding with --encoding", c.line, rowtext.Excerpt(word), c.encoding)
}

func wordAt(text []byte, at int) []byte {
	const ends, reach = " \t\r\n,;\"", 24
	before, after := text[max(0, at-reach):at], text[at:min(len(text), at+reach)]
	if end := bytes.IndexAny(after, ends); end >= 0 {
		after = after[:end]
	}
	return append(bytes.Clone(before[bytes.LastIndexAny(before, ends)+1:]), after...)
}
