package jsonrows

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/tool/importer/rowtext"
	"github.com/colomdb/colom/internal/tool/importer/spelling"
)

const maxMembers = 1 << 15

type member struct {
	key   []byte
	value rowtext.Field
}

// parser takes one object apart. encoding/json would need a map and a copy of
// each value for that, would lose repeated keys, and refuses NaN.
type parser struct {
	data    []byte
	at      int
	members []member
	// scratch holds the texts that differ from their source. It is only appended
	// to within a row, so the slices into it stay good when it grows.
	scratch      []byte
	replacedHalf bool
}

func isSpace(b byte) bool { return b == ' ' || b == '\n' || b == '\r' || b == '\t' }

func restOfLine(data []byte) string {
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
		data = data[:end]
	}
	return rowtext.Excerpt(data)
}

// expect moves to the next byte that is not a space, which must be in set.
func (p *parser) expect(set, what string) (byte, error) {
	for p.at < len(p.data) && isSpace(p.data[p.at]) {
		p.at++
	}
	if p.at == len(p.data) {
		return 0, errCutOff
	}
	if strings.IndexByte(set, p.data[p.at]) < 0 {
		return 0, fmt.Errorf("found %s where %s belongs", restOfLine(p.data[p.at:]), what)
	}
	return p.data[p.at], nil
}

// object reads the object that opens data, and stops after it or at its mistake.
func (p *parser) object(data []byte) error {
	p.data, p.at, p.members, p.scratch, p.replacedHalf = data, 1, p.members[:0], p.scratch[:0], false
	for len(p.members) < maxMembers {
		next, err := p.expect(`"}`, "a key in double quotes")
		if err == nil && next == '"' {
			if err = p.member(); err == nil {
				next, err = p.expect(",}", "a comma or }")
			}
		}
		if err != nil {
			return err
		}
		if p.at++; next == '}' {
			return nil
		}
	}
	return errors.New("the row has too many keys")
}

func (p *parser) member() error {
	key, err := p.text()
	if err != nil {
		return err
	}
	if _, err := p.expect(":", "a colon"); err != nil {
		return err
	}
	p.at++
	value, err := p.value()
	if err != nil {
		return fmt.Errorf("key %s: %w", rowtext.Excerpt(key), err)
	}
	p.members = append(p.members, member{key, value})
	return nil
}

func (p *parser) value() (field rowtext.Field, err error) {
	switch first, err := p.expect(`"0123456789-{[tfnNI`, "a value"); {
	case err != nil:
		return field, err
	case first == '"':
		field.Text, err = p.text()
		return rowtext.Field{Text: field.Text, Form: rowtext.String}, err
	case first == '{' || first == '[':
		return p.nested()
	}
	end := p.at
	for end < len(p.data) && p.data[end] != ',' && p.data[end] != '}' && !isSpace(p.data[end]) {
		end++
	}
	if end == len(p.data) {
		return field, errCutOff
	}
	word := p.data[p.at:end]
	if _, nonFinite := spelling.NonFinite(word); !nonFinite && !json.Valid(word) {
		return field, fmt.Errorf("%s is not a JSON value", rowtext.Excerpt(word))
	}
	if p.at = end; string(word) == "null" {
		return field, nil
	}
	return rowtext.Field{Text: word, Form: rowtext.Literal}, nil
}

// textEnd returns the place of the quote that closes the one at open.
func (p *parser) textEnd(open int) (end int, escaped bool, err error) {
	for end = open + 1; end < len(p.data); end++ {
		switch p.data[end] {
		case '"':
			return end, escaped, nil
		case '\\':
			end, escaped = end+1, true
		case '\n', '\r':
			return 0, false, fmt.Errorf("the line ends inside the string %s", rowtext.Excerpt(p.data[open+1:end]))
		}
	}
	return 0, false, errCutOff
}

func (p *parser) text() ([]byte, error) {
	end, escaped, err := p.textEnd(p.at)
	if err != nil {
		return nil, err
	}
	text := p.data[p.at+1 : end]
	if p.at = end + 1; !escaped {
		return text, nil
	}
	start := len(p.scratch)
	for {
		plain, _, found := bytes.Cut(text, []byte{'\\'})
		if p.scratch, text = append(p.scratch, plain...), text[len(plain):]; !found {
			return p.scratch[start:], nil
		}
		char, size := p.escape(text)
		if size == 0 {
			return nil, fmt.Errorf("%s does not start with a JSON escape", rowtext.Excerpt(text))
		}
		p.scratch, text = utf8.AppendRune(p.scratch, char), text[size:]
	}
}

// escape reads the escape that starts text. Its size is 0 if it is malformed.
func (p *parser) escape(text []byte) (char rune, size int) {
	if i := strings.IndexByte(`"\/bfnrt`, text[1]); i >= 0 {
		return rune("\"\\/\b\f\n\r\t"[i]), 2
	}
	char, size = codeUnit(text)
	if !utf16.IsSurrogate(char) {
		return char, size
	}
	second, _ := codeUnit(text[size:])
	if char = utf16.DecodeRune(char, second); char == utf8.RuneError {
		p.replacedHalf = true
		return char, size
	}
	return char, 2 * size
}

func codeUnit(text []byte) (unit rune, size int) {
	if len(text) >= 6 && text[0] == '\\' && text[1] == 'u' {
		if value, err := strconv.ParseUint(string(text[2:6]), 16, 16); err == nil {
			return rune(value), 6
		}
	}
	return 0, 0
}

func (p *parser) nested() (rowtext.Field, error) {
	for end, depth := p.at, 0; end < len(p.data); end++ {
		switch p.data[end] {
		case '"':
			var err error
			if end, _, err = p.textEnd(end); err != nil {
				return rowtext.Field{}, err
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		if depth == 0 {
			start, out := len(p.scratch), bytes.NewBuffer(p.scratch)
			if err := json.Compact(out, p.data[p.at:end+1]); err != nil {
				return rowtext.Field{}, err
			}
			p.at, p.scratch = end+1, out.Bytes()
			return rowtext.Field{Text: p.scratch[start:], Form: rowtext.Nested}, nil
		}
	}
	return rowtext.Field{}, errCutOff
}
