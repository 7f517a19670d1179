package colscan

import (
	"cmp"
	"errors"
	"runtime/debug"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/run"
)

// firstBlockRows keeps a narrow span from reading far past its end.
const firstBlockRows = 4

// Scanner scans a View for one goroutine, and reuses its memory from scan to scan.
type Scanner struct {
	view   *View
	inputs []input
	// step is the keys of the current step, whose bounds lie in the buffers.
	step    entry.Span
	buffers [2][]byte
	parts   []*Part
	// touched is the part whose columns were read last, or nil.
	touched *Part
}

// NewScanner returns a Scanner of v.
func (v *View) NewScanner() *Scanner {
	s := &Scanner{view: v, inputs: make([]input, len(v.Tables)+len(v.Runs))}
	for rank := range s.inputs {
		s.inputs[rank].Part = Part{scanner: s, rank: rank}
	}
	return s
}

// Scan calls visit for each step through a span that is not empty, in order. The
// parts of a step are good during that call, and hold no live key twice. Damage that
// visit meets in their columns comes back as an error.
func (s *Scanner) Scan(span entry.Span, visit func(parts []*Part) error) (err error) {
	s.touched = nil
	defer fault.CatchFile(&err, s, debug.SetPanicOnFault(true))
	defer s.closeCursors()
	if err := s.begin(span); err != nil {
		return err
	}
	s.step.Start = span.Start
	for {
		s.cutStep(span.End)
		if len(s.parts) > 0 {
			if err := visit(s.parts); err != nil {
				return err
			}
		}
		if entry.CompareEnds(s.step.End, span.End) == 0 {
			return nil
		}
		for i := range s.inputs {
			if in := &s.inputs[i]; !in.done && entry.CompareEnds(in.end, s.step.End) == 0 {
				if err := in.advance(span); err != nil {
					return err
				}
			}
		}
		s.step.Start = s.step.End
	}
}

// Path implements fault.Suspect.
func (s *Scanner) Path() string {
	if s.touched == nil {
		return "a table's rows"
	}
	return s.touched.path
}

// Examine implements fault.Suspect. A step mixes what several files say, so any
// whose columns are being read may be the cause.
func (s *Scanner) Examine() (finding error) {
	for i := range s.inputs {
		in := &s.inputs[i]
		if in.sections == nil {
			continue
		}
		err := in.file.Reader.(run.Columnar).Examine()
		if errors.Is(err, fault.ErrCorrupt) {
			return err
		}
		finding = cmp.Or(finding, err)
	}
	return finding
}

// begin moves each source to its first section or block of span.
func (s *Scanner) begin(span entry.Span) error {
	v := s.view
	for rank := range s.inputs {
		in := &s.inputs[rank]
		in.done = false
		in.sections = nil
		in.files = nil
		in.limit = firstBlockRows
		if rank < len(v.Tables) {
			t := v.Tables[rank]
			writes, _ := t.Size()
			in.cursor = t.NewCursor(v.Space, v.Seq)
			in.tombstones = t.Tombstones(v.Space)
			in.blockRows = v.blockRows(writes)
			if err := in.cursor.Seek(span.Start); err != nil {
				return err
			}
		} else {
			r := v.Runs[rank-len(v.Tables)]
			in.files = r.Overlapping(span)
			in.tombstones = r.Tombstones
			in.blockRows = v.blockRows(r.Entries)
		}
		if err := in.advance(span); err != nil {
			return err
		}
	}
	return nil
}

// cutStep ends the step where the first source would have to move on, and gathers its parts.
func (s *Scanner) cutStep(end []byte) {
	for i := range s.inputs {
		if in := &s.inputs[i]; !in.done && entry.CompareEnds(in.end, end) < 0 {
			end = in.end
		}
	}
	s.step.End = nil
	if end != nil {
		// The end is copied, as its source overwrites it when it moves on. The step starts
		// at the last end, which is still in its buffer, so the two take turns.
		s.step.End = append(s.buffers[0][:0], end...)
		s.buffers[0] = s.buffers[1]
		s.buffers[1] = s.step.End
	}
	// The newest source goes first, as a part of rows asks the newer ones for their verdicts.
	s.parts = s.parts[:0]
	for i := range s.inputs {
		in := &s.inputs[i]
		mayHoldRows := in.take(s.step.End)
		if mayHoldRows {
			s.parts = append(s.parts, &in.Part)
		}
	}
}

func (s *Scanner) closeCursors() {
	for i := range s.inputs {
		s.inputs[i].closeCursor()
	}
}
