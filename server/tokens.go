package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/colomdb/colom/internal/remote/rpc"
)

// Token is a bearer token that a server accepts.
type Token struct {
	// Secret is at least 16 characters of ASCII, without spaces.
	Secret   string
	ReadOnly bool
}

func (t Token) check() error {
	const leastBytes = 16
	if len(t.Secret) < leastBytes || !rpc.IsToken(t.Secret) {
		return fmt.Errorf("a token is at least %d characters of ASCII, without spaces", leastBytes)
	}
	return nil
}

// ReadTokens reads a file whose lines are "read-write SECRET" or "read-only SECRET". It
// skips empty lines and those that start with #. Its errors quote nothing of the file.
func ReadTokens(path string) (tokens []Token, _ error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	lines, seen := strings.Split(strings.TrimPrefix(string(data), "\uFEFF"), "\n"), make(map[string]bool)
	for i, line := range lines {
		words := strings.Fields(line)
		if len(words) == 0 || words[0][0] == '#' {
			continue
		}
		token := Token{Secret: words[len(words)-1], ReadOnly: words[0] == "read-only"}
		if err = token.check(); len(words) != 2 || !token.ReadOnly && words[0] != "read-write" {
			err = errors.New(`a line is "read-write SECRET" or "read-only SECRET", in UTF-8`)
		} else if seen[token.Secret] {
			err = errors.New("an earlier line has the same secret")
		}
		if err != nil {
			return nil, fmt.Errorf("colom: %s, line %d: %w", path, i+1, err)
		}
		tokens, seen[token.Secret] = append(tokens, token), true
	}
	if len(tokens) == 0 {
		return nil, fmt.Errorf("colom: %s holds no token", path)
	}
	return tokens, nil
}

// access is what a caller may do.
type access int

const (
	noAccess access = iota
	readAccess
	writeAccess
)

// keyring holds the digests of tokens, which are all of one length.
type keyring []keyringEntry

type keyringEntry struct {
	digest [sha256.Size]byte
	access access
}

func newKeyring(tokens []Token) (ring keyring) {
	for _, t := range tokens {
		entry := keyringEntry{sha256.Sum256([]byte(t.Secret)), writeAccess}
		if t.ReadOnly {
			entry.access = readAccess
		}
		ring = append(ring, entry)
	}
	return ring
}

// grant takes a time that depends on no token of the ring.
func (ring keyring) grant(secret string) access {
	digest, granted := sha256.Sum256([]byte(secret)), int(noAccess)
	for i := range ring {
		granted = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(digest[:], ring[i].digest[:]), int(ring[i].access), granted)
	}
	return access(granted)
}

// bearerOf returns the token of an authorization header, or "".
func bearerOf(header string) string {
	if scheme, secret, _ := strings.Cut(header, " "); strings.EqualFold(scheme, "bearer") {
		return strings.TrimSpace(secret)
	}
	return ""
}
