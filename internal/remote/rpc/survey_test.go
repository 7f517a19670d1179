package rpc

import (
	"errors"
	"strings"
	"testing"
)

func TestAListOfAddressesStandsForTheClusterThatMostSpeaksFor(t *testing.T) {
	// A word is what answers at the addresses a, b, c in turn. Member X has them all as its peers,
	// Y and Z only themselves, and "old" is of X and names none. A star marks one that a cluster has looked for.
	for words, want := range map[string]string{
		"alone X X": "X", "Y X X": "X", "alone X down": "X", "Y X down": "X", "Y X": "X", "Y old old": "X", "new X down": "X",
		"down old down": "X", "Y down down": "Y", "Y Y X": "Y",
		"alone down": "", "alone alone": "",
		"alone down down": "a is a stranger", "alone* down": "a is a stranger", "alone new": "a is a stranger", "Y* down down": "a is a stranger",
		"Y* new new": "Y", "new Y*": "Y", "Y* new down": "a is a stranger", "Y* new alone": "a is a stranger", "Y* new X": "X", "Y* Z* new": "a is a stranger",
		"Y Z": "a is of Y, b is of Z", "new down": "has not been added",
	} {
		s := survey{addresses: []string{"a", "b", "c"}[:len(strings.Fields(words))]}
		for i, word := range strings.Fields(words) {
			a := answer{address: s.addresses[i], sought: strings.HasSuffix(word, "*")}
			switch word = strings.TrimSuffix(word, "*"); word {
			case "down":
				continue
			case "new":
				a.Member = true
			case "old":
				a.Standing = Standing{true, "X"}
			case "X":
				a.Standing, a.peers = Standing{true, word}, s.addresses
			case "Y", "Z":
				a.Standing, a.peers, a.settled = Standing{true, word}, []string{a.address}, true
			}
			s.answers = append(s.answers, a)
		}
		got, err := s.certain(), error(nil)
		if got == "" {
			got, err = s.likeliest(s.answers[0])
		}
		if refused := len(want) > 1; refused != errors.Is(err, ErrUnavailable) || refused && !strings.Contains(err.Error(), want) || !refused && got != want {
			t.Errorf("%s: got %q, %v; want %q", words, got, err, want)
		}
	}
}
