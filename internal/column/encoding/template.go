package encoding

import (
	"bytes"
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
)

const (
	maxFields       = 256
	maxPatternBytes = 4 << 10
	maxTokens       = 600
	// inferRows is how many rows a template is inferred from.
	inferRows = 32
)

// template is the constants of a pattern: one before the first field, and one
// after each. Only the first and the last may be empty.
type template struct{ constants [][]byte }

func (t *template) fields() int { return len(t.constants) - 1 }

func (t *template) equal(other *template) bool {
	return slices.EqualFunc(t.constants, other.constants, bytes.Equal)
}

// split cuts row into parts at the first occurrence of each constant, and reports
// whether it has them all. Whatever it cuts, joining gives the row back.
func (t *template) split(row []byte, parts [][]byte) bool {
	if len(row) > 2*maxPatternBytes { // it would stand in for outliers, many times over
		return false
	}
	last := len(parts) - 1
	row, ok := bytes.CutPrefix(row, t.constants[0])
	if ok {
		row, ok = bytes.CutSuffix(row, t.constants[last+1])
	}
	for i := 0; ok && i < last; i++ {
		parts[i], row, ok = bytes.Cut(row, t.constants[i+1])
	}
	parts[last] = row
	return ok
}

// token is a word, or one byte of anything else. joined says that it followed
// the token before it directly in every row so far.
type token struct {
	text   []byte
	hash   uint32
	joined bool
}

func isWordByte(b byte) bool { return b-'0' <= 9 || (b|0x20)-'a' < 26 || b >= 0x80 }

// tokenize brackets the tokens with two empty ones, for the row's ends.
func tokenize(row []byte) []token {
	tokens := []token{{hash: 1}}
	for len(row) > 0 {
		n := 1
		for isWordByte(row[0]) && n < len(row) && isWordByte(row[n]) {
			n++
		}
		tokens, row = append(tokens, token{row[:n], uint32(entry.Hash(row[:n])) | 4, true}), row[n:]
	}
	return append(tokens, token{hash: 2, joined: true})
}

func textBytes(tokens []token) (sizeBytes int) {
	for _, t := range tokens {
		sizeBytes += len(t.text)
	}
	return sizeBytes
}

// commonTokens returns the heaviest subsequence that a and b share.
func commonTokens(a, b []token, scratch *[]uint16) (common []token) {
	// weight[i*width+j] is that of the best for a[i:] and b[j:].
	width := len(b) + 1
	*scratch = Sized(*scratch, (len(a)+1)*width)
	weight := *scratch
	clear(weight)
	for i := len(a) - 1; i >= 0; i-- {
		row, below := weight[i*width:][:width], weight[(i+1)*width:][:width]
		for j := len(b) - 1; j >= 0; j-- {
			if row[j] = max(below[j], row[j+1]); a[i].hash == b[j].hash {
				row[j] = below[j+1] + uint16(len(a[i].text)) + 1
			}
		}
	}
	for i, j, adjacent := 0, 0, false; i < len(a) && j < len(b); {
		switch {
		case a[i].hash == b[j].hash:
			common = append(common, token{a[i].text, a[i].hash, adjacent && a[i].joined && b[j].joined})
			i, j, adjacent = i+1, j+1, true
		case weight[(i+1)*width+j] >= weight[i*width+j+1]:
			i, adjacent = i+1, false
		default:
			j, adjacent = j+1, false
		}
	}
	return common
}

// sharedTokens returns what most of rows have in common, starting from one of them.
func sharedTokens(rows [][]token, seed int) (shared []token, misfits int) {
	var scratch []uint16
	shared = rows[seed]
	for i, accepted := 1, 0; i < len(rows); i++ {
		next := commonTokens(shared, rows[(seed+i*7)%len(rows)], &scratch)
		// At first the shared tokens lose what was chance. Later, a row that takes
		// many with it is of another shape.
		if have, left := textBytes(shared), textBytes(next); accepted >= 3 && 3*left < 2*have || accepted < 3 && 8*left < have {
			misfits++
		} else {
			shared = next
			accepted++
		}
	}
	return shared, misfits
}

// inferTemplate returns the template that most rows fit, or nil.
func inferTemplate(rows *List) *template {
	var (
		sample    [][]byte
		tokenized [][]token
	)
	for i, n := 0, min(rows.Len(), inferRows); i < n; i++ {
		if row := rows.At(spreadRow(i, n, rows.Len())); len(row) <= 2*maxPatternBytes {
			if tokens := tokenize(row); len(tokens) <= maxTokens {
				sample, tokenized = append(sample, row), append(tokenized, tokens)
			}
		}
	}
	if len(sample) < 4 {
		return nil
	}
	if len(tokenized)%7 == 0 { // sharedTokens steps by 7
		tokenized = tokenized[1:]
	}
	var shared []token
	for n, try := len(tokenized), 0; try < 4; try++ { // the row that it starts from may be an odd one
		var misfits int
		if shared, misfits = sharedTokens(tokenized, try*(n/3+1)%n); 2*misfits <= n {
			break
		}
	}
	t := templateOf(shared)
	if t.fields() > maxFields {
		return nil
	}
	t.absorbAffixes(sample)
	if t.fields() == 1 && len(t.constants[0])+len(t.constants[1]) == 0 {
		return nil
	}
	return t
}

// templateOf makes a constant of each stretch of joined tokens.
func templateOf(shared []token) *template {
	const anchorBytes = 4
	var constants [][]byte
	for _, t := range shared {
		if !t.joined || len(constants) == 0 {
			constants = append(constants, nil)
		}
		constants[len(constants)-1] = append(constants[len(constants)-1], t.text...)
	}
	if len(constants) < 2 { // all rows were the same
		return &template{[][]byte{nil, nil}}
	}
	// Between long constants, a short one such as a decimal point may be chance, and
	// would make an outlier of each row without it. It is left to the field's own encoding.
	last := len(constants) - 1
	if inner := constants[1:last]; slices.ContainsFunc(inner, func(c []byte) bool { return len(c) >= anchorBytes }) {
		inner = slices.DeleteFunc(slices.Clone(inner), func(c []byte) bool { return len(c) < anchorBytes && !bytes.ContainsAny(c, ",;|\t\n") })
		constants = slices.Concat(constants[:1], inner, constants[last:])
	}
	return &template{constants}
}

// absorbAffixes moves what a field always starts or ends with, as in user123, into
// the constants beside it. Digits stay: they are part of a number that will change.
func (t *template) absorbAffixes(sample [][]byte) {
	var fitting [][][]byte
	for _, row := range sample {
		if parts := make([][]byte, t.fields()); t.split(row, parts) {
			fitting = append(fitting, parts)
		}
	}
	if len(fitting) < 4 {
		return
	}
	for i := range t.fields() {
		prefix := fitting[0][i]
		for _, parts := range fitting {
			prefix = prefix[:entry.SharedPrefix(prefix, parts[i])]
		}
		prefix = bytes.TrimRight(prefix, "0123456789.-")
		suffix := fitting[0][i][len(prefix):]
		for _, parts := range fitting {
			for rest := parts[i][len(prefix):]; !bytes.HasSuffix(rest, suffix); {
				suffix = suffix[1:]
			}
		}
		suffix = bytes.TrimLeft(suffix, "0123456789.")
		if hexValuesOnly(prefix) && hexValuesOnly(suffix) {
			continue
		}
		t.constants[i], t.constants[i+1] = slices.Concat(t.constants[i], prefix), slices.Concat(suffix, t.constants[i+1])
	}
}

func hexValuesOnly(text []byte) bool {
	_, ok := hexShapeOf(text)
	return ok || len(text) == 0
}
