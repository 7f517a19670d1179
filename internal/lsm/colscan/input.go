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
	for in.Section, in.block = nil, nil; ; {
		if in.cursor != nil {
			if more, err := in.readBlock(); more || err != nil {
				return err
			}
			in.closeCursor()
		} else if in.sections != nil && in.next < len(in.firstKeys) && entry.Below(in.firstKeys[in.next], span.End) {
			in.loadSection(span.Start)
			return nil
		}
		if in.sections, in.done = nil, len(in.files) == 0; in.done {
			return nil
		}
		if err := in.openFile(span.Start); err != nil {
			return err
		}
	}
}

func (in *input) openFile(start []byte) error {
	in.file, in.files = in.files[0], in.files[1:]
	in.path = in.file.Name()
	columnar, ok := in.file.Reader.(run.Columnar)
	if !ok {
		in.cursor = in.file.Reader.NewCursor(run.ForScan, in.scanner.view.Seq)
		return in.cursor.Seek(start)
	}
	in.spare = columnar.ReadSections(in.spare)
	in.sections, in.firstKeys = in.spare, columnar.FirstKeys()
	in.next = max(sort.Search(len(in.firstKeys), func(n int) bool { return bytes.Compare(in.firstKeys[n], start) > 0 })-1, 0)
	return nil
}

func (in *input) closeCursor() {
	if in.cursor != nil {
		in.cursor.Close()
		in.cursor = nil
	}
}

func (in *input) readBlock() (more bool, err error) {
	block, err := in.cursor.Next(in.limit)
	if in.limit = min(4*in.limit, in.blockRows); err != nil || len(block.Entries) == 0 {
		return false, err
	}
	in.endBuffer = append(append(in.endBuffer[:0], block.Entries[len(block.Entries)-1].Key...), 0)
	in.end, in.block = in.endBuffer, block.Entries
	if !block.Plain {
		in.block, _ = in.scanner.view.Pick(in.block)
		return true, nil
	}
	for i := range in.block {
		in.block[i].Kind = entry.Put
	}
	return true, nil
}

func (in *input) loadSection(start []byte) {
	in.Touch()
	rows, values := in.sections.Load(in.next)
	if in.SectionRows, in.Hi = rows, 0; bytes.Compare(in.firstKeys[in.next], start) < 0 {
		in.Hi, _ = in.sections.Find(start)
	}
	if in.next, in.end = in.next+1, in.file.Info.Bounds.End; in.next < len(in.firstKeys) {
		in.end = in.firstKeys[in.next]
	}
	in.Sequential, in.ID = in.file.Format == run.CompactVEST, SectionID{in.file.Number, in.next}
	if in.Section, _ = values.(*record.Section); in.Section == nil && in.Hi < rows { // its values did not fit the schema
		in.block, _ = in.scanner.view.Pick(in.sections.Entries(in.Hi, rows))
	}
}

// take makes the Part of what lies before end, and reports whether it may hold live rows.
func (in *input) take(end []byte) bool {
	whole := entry.CompareEnds(in.end, end) == 0
	if in.Lo, in.words, in.outline = in.Hi, nil, nil; in.done {
		return false
	}
	if in.Section == nil {
		n := len(in.block)
		if !whole {
			n = sort.Search(n, func(i int) bool { return !entry.Below(in.block[i].Key, end) })
		}
		in.words, in.block = in.block[:n], in.block[n:]
		return n > 0 && in.pickRows()
	}
	in.Touch()
	if whole {
		in.Hi = in.SectionRows
	} else if entry.Below(in.firstKeys[in.next-1], end) {
		in.Hi, _ = in.sections.Find(end)
	}
	return in.Lo < in.Hi
}
