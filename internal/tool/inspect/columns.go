package inspect

import (
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

// measured maps a weak pointer to a file to its columns, for as long as the file is in memory.
var measured sync.Map

func recall(file *tree.File) ([]run.Column, bool) {
	value, _ := measured.Load(weak.Make(file))
	columns, known := value.([]run.Column)
	return columns, known
}

func measure(file *tree.File) ([]run.Column, error) {
	columns, err := file.Reader.Columns()
	if err != nil {
		return nil, err
	}
	key := weak.Make(file)
	if _, known := measured.LoadOrStore(key, columns); !known {
		runtime.AddCleanup(file, func(key weak.Pointer[tree.File]) { measured.Delete(key) }, key)
	}
	return columns, nil
}

// columnSum adds up columns by name and encoding.
type columnSum struct {
	// encodings has an element for each name, and places says which.
	encodings [][]run.Column
	places    map[string]int
}

func (s *columnSum) add(column run.Column) {
	at, known := s.places[column.Name]
	if !known {
		if s.places == nil {
			s.places = make(map[string]int)
		}
		at, s.encodings = len(s.encodings), append(s.encodings, nil)
		s.places[column.Name] = at
	}
	if i := slices.IndexFunc(s.encodings[at], func(c run.Column) bool { return c.Encoding == column.Encoding }); i >= 0 {
		s.encodings[at][i].SizeBytes += column.SizeBytes
	} else {
		s.encodings[at] = append(s.encodings[at], column)
	}
}

func (s *columnSum) list() []run.Column { return slices.Concat(s.encodings...) }
