// Package charset turns the bytes of a text file into UTF-8.
//
// What it hands on is valid, and nothing in it has been replaced: bytes that are
// no text in the encoding are an error that names their line.
package charset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/transform"
)

// The encodings that a file can be recognised as.
const (
	utf8Name = "utf-8"
	utf16LE  = "utf-16le"
	utf16BE  = "utf-16be"
	// Western is the code page that LooksWestern speaks for.
	Western = "windows-1252"
)

// windowsNames are the numbers of code pages that the web knows by other names.
var windowsNames = map[string]string{
	"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": Western,
}

// Lookup returns the standard name of an encoding.
func Lookup(name string) (string, error) {
	label := strings.ToLower(name)
	if other, ok := windowsNames[label]; ok {
		label = other
	}
	if found, err := htmlindex.Get(label); err == nil {
		if label, err = htmlindex.Name(found); err == nil && label != "replacement" {
			return label, nil
		}
	}
	return "", fmt.Errorf("%q is not a known encoding; some are utf-8, utf-16le, windows-1252, windows-1251, shift_jis and gbk", name)
}

// NewReader returns in as UTF-8 with no byte-order mark. A mark decides the
// encoding; without one the name does, which comes from Lookup; and if that is
// empty, the text is UTF-8 unless its zero bytes show UTF-16.
func NewReader(in io.Reader, name string) (io.Reader, error) {
	buffered := bufio.NewReaderSize(in, 64<<10)
	head, err := buffered.Peek(64)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")) {
		return nil, errors.New("it is UTF-32, which is not supported; save it as UTF-8")
	}
	marked, markBytes := readMark(head)
	switch {
	case marked != "":
		name = marked
	case name == "":
		name = unmarkedUTF16(head)
	}
	if _, err := buffered.Discard(markBytes); err != nil {
		return nil, err
	}
	check := &checker{encoding: name, marked: marked != "", line: 1}
	var text io.Reader = buffered
	switch name {
	case "", utf8Name:
	case utf16LE, utf16BE:
		text = transform.NewReader(text, utf16Decoder{bigEndian: name == utf16BE})
	default:
		page, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		text, check.replaces = transform.NewReader(text, page.NewDecoder()), true
	}
	return transform.NewReader(text, check), nil
}

func readMark(head []byte) (name string, sizeBytes int) {
	for mark, name := range map[string]string{"\xef\xbb\xbf": utf8Name, "\xff\xfe": utf16LE, "\xfe\xff": utf16BE} {
		if bytes.HasPrefix(head, []byte(mark)) {
			return name, len(mark)
		}
	}
	return "", 0
}

// unmarkedUTF16 recognises UTF-16 by the zero half of each ASCII character.
func unmarkedUTF16(head []byte) string {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := max(2, len(head)/4); {
	case zeros[1] >= enough && zeros[0] == 0:
		return utf16LE
	case zeros[0] >= enough && zeros[1] == 0:
		return utf16BE
	}
	return ""
}
