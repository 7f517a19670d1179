package exec

import (
	"errors"
	"strings"
	"unicode/utf8"
)

// pattern is the pattern of a LIKE.
type pattern struct {
	source string
	tokens []token
}

// token is a wildcard, or else text.
type token struct {
	wildcard rune
	text     string
}

// parsePattern takes an escape of one character, or none.
func parsePattern(source, escape string) (*pattern, error) {
	if utf8.RuneCountInString(escape) > 1 {
		return nil, errors.New("ESCAPE takes one character")
	}
	p := &pattern{source: source}
	var text strings.Builder
	endText := func() {
		if text.Len() > 0 {
			p.tokens = append(p.tokens, token{text: text.String()})
			text.Reset()
		}
	}
	escaped := false
	for _, r := range source {
		switch {
		case !escaped && string(r) == escape:
			escaped = true
		case escaped || r != '%' && r != '_':
			escaped = false
			text.WriteRune(r)
		default:
			if endText(); r == '_' || len(p.tokens) == 0 || p.tokens[len(p.tokens)-1].wildcard != '%' {
				p.tokens = append(p.tokens, token{wildcard: r})
			}
		}
	}
	if endText(); escaped {
		return nil, errors.New("the pattern of LIKE ends with its escape character")
	}
	return p, nil
}

// prefix returns what all matches start with, and the tokens after that.
func (p *pattern) prefix() (string, []token) {
	if len(p.tokens) > 0 && p.tokens[0].wildcard == 0 {
		return p.tokens[0].text, p.tokens[1:]
	}
	return "", p.tokens
}

// matches only ever goes back to the last percent sign, so it takes at most the
// product of the two lengths.
func (p *pattern) matches(text string) bool {
	percent, resume := -1, 0
	for next, at := 0, 0; ; {
		var t *token
		if next < len(p.tokens) {
			t = &p.tokens[next]
		} else if at == len(text) {
			return true
		}
		switch {
		case t == nil:
		case t.wildcard == '%':
			if percent, resume, next = next, at, next+1; next == len(p.tokens) {
				return true
			}
			continue
		case t.wildcard == '_':
			if _, size := utf8.DecodeRuneInString(text[at:]); size > 0 {
				next, at = next+1, at+size
				continue
			}
		case percent >= 0 && next == percent+1:
			skipped := strings.Index(text[at:], t.text)
			if skipped < 0 {
				return false
			}
			resume, next, at = at+skipped, next+1, at+skipped+len(t.text)
			continue
		case strings.HasPrefix(text[at:], t.text):
			next, at = next+1, at+len(t.text)
			continue
		}
		if percent < 0 || resume == len(text) {
			return false
		}
		_, size := utf8.DecodeRuneInString(text[resume:])
		resume += size
		next, at = percent+1, resume
	}
}
