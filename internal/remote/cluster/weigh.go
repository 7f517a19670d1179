package cluster

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// poll is what the voters report of one comparison.
type poll struct {
	// holders has the addresses that report each digest, and dissenters those whose digest is not the member's.
	holders    map[string][]string
	dissenters []string
	// awaited says that a voter answers, and reports another comparison. silent says that one does not answer.
	awaited, silent bool
}

func newPoll(own Comparison, voters []report) poll {
	p := poll{holders: make(map[string][]string)}
	for _, r := range voters {
		switch {
		case r.err != nil:
			p.silent = true
		case r.Version < 2 || r.Alarm.Differs: // it does not compare, or is known to be wrong
		case r.Comparison.Index != own.Index:
			p.awaited = true
		case len(r.Comparison.Digest) > 0:
			digest := string(r.Comparison.Digest)
			p.holders[digest] = append(p.holders[digest], r.peer.Address)
			if !bytes.Equal(r.Comparison.Digest, own.Digest) {
				p.dissenters = append(p.dissenters, r.peer.Address)
			}
		}
	}
	return p
}

// weigh sets a member's digest against what all voters report, itself included if it is one.
// known says that the alarm, or the lack of one, holds for now, and final that asking again cannot change it.
//
// Only a majority can say who is wrong, and that is final. Without one, a disagreement is an
// alarm for all sides once nobody who can be reached has yet to report.
func weigh(own Comparison, voters []report) (_ Alarm, known, final bool) {
	p := newPoll(own, voters)
	for digest, addresses := range p.holders {
		if len(addresses) < majorityOf(len(voters)) {
			continue
		}
		if digest == string(own.Digest) {
			return Alarm{}, true, true
		}
		return Alarm{Differs: true, Reason: disagreement(own, addresses) + ", which are a majority"}, true, true
	}
	switch {
	case p.awaited:
		return Alarm{}, false, false
	case len(p.dissenters) > 0 || len(own.Digest) == 0:
		return Alarm{Reason: disagreement(own, p.dissenters) + ", and no majority says which is right"}, true, false
	case p.silent:
		return Alarm{}, false, false
	}
	return Alarm{}, true, true
}

func disagreement(own Comparison, others []string) string {
	if len(others) == 0 {
		return fmt.Sprintf("its data at entry %d is damaged", own.Index)
	}
	what := "differs from that of"
	if len(own.Digest) == 0 {
		what = "is damaged, unlike that of"
	}
	sorted := slices.Sorted(slices.Values(others))
	return fmt.Sprintf("its data at entry %d %s %s", own.Index, what, strings.Join(sorted, " and "))
}
