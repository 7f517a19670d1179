package statuspage

import (
	"strconv"

	"github.com/colomdb/colom/internal/run"
)

// length is a percentage of the width of a drawing.
type length float64

func (l length) String() string { return strconv.FormatFloat(float64(l), 'f', 2, 64) + "%" }

// block is a rectangle in a bar.
type block struct {
	X, Width length
	// Class gives its colour, and Tip is shown under the pointer.
	Class, Tip string
}

// bar is blocks side by side.
type bar []block

func (b bar) end() length {
	if len(b) == 0 {
		return 0
	}
	return b[len(b)-1].X + b[len(b)-1].Width
}

func (b bar) with(width float64, class, tip string) bar {
	return append(b, block{b.end(), length(width), class, tip})
}

// format is a format as the template shows it.
type format struct{ Name, Class string }

var formats = [...]run.Format{run.VEST, run.CompactVEST, run.SSTable}

func formatOf(f run.Format) format {
	return format{f.String(), [...]string{run.VEST: "vest", run.CompactVEST: "compact", run.SSTable: "sstable"}[f]}
}
