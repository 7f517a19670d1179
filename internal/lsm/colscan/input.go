package colscan

import (
	"bytes"
	"sort"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/column/record"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// input is a memtable or a run. It is on one section of columns, or one block of rows.
type input struct {
	Part
	// files is those not begun yet. The current one is read through sections or cursor.
	files  []*tree.File
	file   *tree.File
	cursor run.Cursor
	// limit is the size of the next block, which grows to blockRows.
	limit, blockRows int
	firstKeys        [][]byte
	// next is the section after the current one.
	next int

	// block is the rows that no step has taken, each the one version that the view sees.
	block []entry.Entry
	// end is the key before which the section or the block has all that the source holds.
	end, endBuffer []byte
	done           bool
}

// advance moves to the next section or block.
func (in *input) advance(span entry.Span) error {
	in.Section = nil
	in.block = nil
	for {
		if in.cursor != nil {
			more, err := in.readBlock()
			if more || err != nil {
				return err
			}
			in.closeCursor()
		} else if in.sections != nil && in.next < len(in.firstKeys) && entry.Below(in.firstKeys[in.next], span.End) {
			in.loadSection(span.Start)
			return nil
		}
		in.sections = nil
		in.done = len(in.files) == 0
		if in.done {
			return nil
		}
		if err := in.openFile(span.Start); err != nil {
			return err
		}
	}
}

// openFile begins the next file, at start.
func (in *input) openFile(start []byte) error {
	in.file = in.files[0]
	in.files = in.files[1:]
	in.path = in.file.Name()
	columnar, ok := in.file.Reader.(run.Columnar)
	if !ok {
		in.cursor = in.file.Reader.NewCursor(run.ForScan, in.scanner.view.Seq)
		return in.cursor.Seek(start)
	}
	in.spare = columnar.ReadSections(in.spare)
	in.sections = in.spare
	in.firstKeys = columnar.FirstKeys()
	after := sort.Search(len(in.firstKeys), func(n int) bool { return bytes.Compare(in.firstKeys[n], start) > 0 })
	in.next = max(after-1, 0)
	return nil
}

func (in *input) closeCursor() {
	if in.cursor != nil {
		in.cursor.Close()
		in.cursor = nil
	}
}

// readBlock moves to the cursor's next block, if there is one.
func (in *input) readBlock() (more bool, err error) {
	block, err := in.cursor.Next(in.limit)
	in.limit = min(4*in.limit, in.blockRows)
	if err != nil || len(block.Entries) == 0 {
		return false, err
	}
	// The end is taken before Pick, which may drop the last key, or all.
	last := block.Entries[len(block.Entries)-1].Key
	in.endBuffer = append(append(in.endBuffer[:0], last...), 0)
	in.end = in.endBuffer
	in.block = block.Entries
	if !block.Plain {
		in.block, _ = in.scanner.view.Pick(in.block)
		return true, nil
	}
	for i := range in.block {
		in.block[i].Kind = entry.Put
	}
	return true, nil
}

// loadSection moves to the next section, and passes its rows before start.
func (in *input) loadSection(start []byte) {
	in.Touch()
	rows, values := in.sections.Load(in.next)
	in.SectionRows = rows
	in.Hi = 0
	if bytes.Compare(in.firstKeys[in.next], start) < 0 {
		in.Hi, _ = in.sections.Find(start)
	}
	in.next++
	in.end = in.file.Info.Bounds.End
	if in.next < len(in.firstKeys) {
		in.end = in.firstKeys[in.next]
	}
	in.Sequential = in.file.Format == run.CompactVEST
	in.ID = SectionID{file: in.file.Number, section: in.next}
	in.Section, _ = values.(*record.Section)
	if in.Section == nil && in.Hi < rows { // its values did not fit the schema
		in.block, _ = in.scanner.view.Pick(in.sections.Entries(in.Hi, rows))
	}
}

// take makes the Part of what lies before end, and reports whether it may hold live rows.
func (in *input) take(end []byte) bool {
	whole := entry.CompareEnds(in.end, end) == 0
	in.Lo = in.Hi
	in.verdicts = nil
	in.outline = nil
	if in.done {
		return false
	}
	if in.Section == nil {
		n := len(in.block)
		if !whole {
			n = sort.Search(n, func(i int) bool { return !entry.Below(in.block[i].Key, end) })
		}
		in.verdicts = in.block[:n]
		in.block = in.block[n:]
		if n == 0 {
			return false
		}
		in.pickRows()
		return len(in.Rows) > 0
	}
	in.Touch()
	if whole {
		in.Hi = in.SectionRows
	} else if entry.Below(in.firstKeys[in.next-1], end) {
		in.Hi, _ = in.sections.Find(end)
	}
	return in.Lo < in.Hi
}
