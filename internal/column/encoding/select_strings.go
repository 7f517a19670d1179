package encoding

import (
	"cmp"
	"slices"
)

const (
	// maxStringDepth is how many string encodings may wrap a plain column.
	maxStringDepth = 4
	// In a fast file, a trial runs on a sample of at most this much.
	trialRows, trialBytes = 256, 48 << 10
	// trialEvery is the most columns that go by between two trials.
	trialEvery = 64
)

// Encoder writes one column of strings, section after section. It remembers what
// it has learned, and which encodings are worth trying, for as long as that fits.
// The zero Encoder is ready for use.
type Encoder struct {
	// Forced names the encoding to use wherever it applies.
	Forced string
	// MinSavingBytes is what any encoding must save over plain in a fast file.
	MinSavingBytes int

	// contenders has a bit for each learned encoding that did well in the last trial.
	contenders uint64
	// untilTrial counts down the columns to the next trial. ratio is the encoded
	// share of the column that followed the last.
	untilTrial, interval int
	ratio                float64
	// meanBytes is the size of a row at the last trial.
	meanBytes int
	// learning says that a trial is on, so what was learned before is checked.
	learning bool
	// winner is the tag of the last column's encoding.
	winner byte

	symbols, history, words *Table
	lastWords               List
	template                *template
	coder                   *symbolCoder
	children                map[role]*Encoder
}

// role is a place for a column inside another.
type role struct {
	tag   byte
	index int
}

func (e *Encoder) child(tag byte, index int) *Encoder {
	if e.children[role{tag, index}] == nil {
		if e.children == nil {
			e.children = make(map[role]*Encoder)
		}
		e.children[role{tag, index}] = new(Encoder)
	}
	return e.children[role{tag, index}]
}

// Strings appends a column of at least one row, in the encoding that suits it.
// rows.Offsets starts at zero.
func (e *Encoder) Strings(o *Output, rows *List) {
	n, forced := nesting{reads: rows.Len()}, e.Forced
	if !rows.Encodable() {
		forced = "plain"
	}
	if i := slices.IndexFunc(stringEncodings, func(s stringEncoding) bool { return s.name == forced && s.encode != nil }); i >= 0 {
		s, c := &stringEncodings[i], o.contest()
		e.learning = e.untilTrial == 0
		e.untilTrial = (e.untilTrial + 1) % 8
		if n.allows(o, s.traits) && c.try(func() bool { return e.stringsIn(s, o, n, rows) }) >= 0 {
			return
		}
	}
	e.strings(o, n, rows)
}

func (e *Encoder) stringsIn(s *stringEncoding, o *Output, n nesting, rows *List) bool {
	if o.charge(s.costBits, n.reads); s.tag != tagPlain && !o.Compact {
		o.costBytes += e.MinSavingBytes
	}
	return s.encode(e, o, n, rows)
}

func (e *Encoder) strings(o *Output, n nesting, rows *List) {
	const fewBytes = 16
	var f stringFeatures
	if len(rows.Data) > fewBytes && n.depth < maxStringDepth && (o.Compact || 3*len(rows.Data) > 4*e.MinSavingBytes) {
		f = describeStrings(rows)
	}
	if f.sampled == 0 || f.incompressible && !o.Exhaustive {
		encodePlain(e, o, n, rows)
		return
	}
	start, fresh := o.mark(), e.untilTrial <= 0 || 3*max(f.meanBytes, e.meanBytes) > 4*min(f.meanBytes, e.meanBytes)+12
	if f.compact = o.Compact; fresh {
		e.trial(o, n, rows, &f)
	}
	e.untilTrial--
	f.thorough = (fresh || e.winner == tagDictionary) && (f.meanBytes <= 24 || o.Compact && n.depth == 0)
	ratio := e.compete(o, n, rows, &f)
	if !fresh && ratio > 1.25*e.ratio { // the data has changed
		o.rewind(start)
		e.trial(o, n, rows, &f)
		ratio, fresh = e.compete(o, n, rows, &f), true
	}
	if fresh {
		e.ratio = ratio
	}
}

// trial tries the learned encodings on a sample, and keeps those near the best
// as contenders.
func (e *Encoder) trial(o *Output, n nesting, rows *List, f *stringFeatures) {
	sample, start := *rows, o.mark()
	if !o.Compact { // a compact file takes the time to try a whole section
		sample = rows.sample(trialRows, trialBytes)
	}
	share := float64(sample.Len()) / float64(rows.Len())
	scores := make([]int, len(stringEncodings))
	small, minSaving := n, e.MinSavingBytes
	small.reads, e.MinSavingBytes = int(float64(n.reads)*share), int(float64(minSaving)*share)
	outer := o.trialShare
	e.learning, o.trialShare = true, share*cmp.Or(outer, 1)
	c := o.contest()
	for i := range stringEncodings {
		s := &stringEncodings[i]
		if scores[i] = -1; (s.learned || s.tag == tagPlain) && n.allows(o, s.traits) && !c.hopeless(s.traits, small) && (o.Exhaustive || s.worth(f)) {
			scores[i] = c.try(func() bool { return e.stringsIn(s, o, small, &sample) })
		}
	}
	o.rewind(start)
	o.trialShare = outer
	before := e.contenders
	e.learning, e.MinSavingBytes, e.contenders, e.meanBytes = false, minSaving, 0, f.meanBytes
	// A fast file is written at every flush, and settles for the winner.
	limit := c.best
	if o.Compact {
		limit += c.best / 3
	}
	for i, score := range scores {
		if score >= 0 && (score <= limit || o.Exhaustive) {
			e.contenders |= 1 << i
		}
	}
	// Trials grow rare as they keep giving the same answer.
	if e.interval = min(4*e.interval, trialEvery); e.contenders != before {
		e.interval = 2
	}
	e.untilTrial = e.interval
}

// compete writes the column in the best of the contenders and of the cheap
// encodings, and returns its score as a share of its size.
func (e *Encoder) compete(o *Output, n nesting, rows *List, f *stringFeatures) float64 {
	c := o.contest()
	for i := range stringEncodings {
		s := &stringEncodings[i]
		if s.encode == nil || !n.allows(o, s.traits) || c.hopeless(s.traits, n) {
			continue
		}
		if s.learned && e.contenders&(1<<i) != 0 || !s.learned && (o.Exhaustive || s.worth(f)) {
			if score := c.try(func() bool { return e.stringsIn(s, o, n, rows) }); score == c.best {
				e.winner = s.tag
			}
		}
	}
	return float64(c.best) / float64(len(rows.Data))
}
