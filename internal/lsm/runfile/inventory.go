package runfile

import (
	"errors"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
)

// Inventory sorts the files of a directory by what they are to its manifest. The runs
// that it lists, and the user's files, are in none of the lists.
type Inventory struct {
	// Logs continue the manifest, oldest first.
	Logs []layout.File
	// Leftovers is what the store's own work left behind, and may be removed.
	Leftovers []string
	// Strangers is files with data that the manifest cannot account for. Nothing may be
	// removed while there are any, as the manifest may be what is out of place.
	Strangers []Stranger
	// NextNumber is above the number of every file, listed or present.
	NextNumber uint64
}

// Stranger is a file of another store, or of another history of this one.
type Stranger struct {
	layout.File
	// Err matches fault.ErrCorrupt, and says what to do.
	Err error
}

// Two reasons for a Stranger.
var (
	errOtherStore   = errors.New("it and MANIFEST are not of the same store; move away the files that do not belong, or restore a copy into an empty directory")
	errOtherHistory = errors.New("it is of a later moment than MANIFEST, or of another copy of the store; restore a whole copy into an empty directory")
)

// Inventory lists the directory.
func (d *Dir) Inventory(state *manifest.State) (Inventory, error) {
	names, err := d.files.List()
	if err != nil {
		return Inventory{}, err
	}
	inv := Inventory{NextNumber: max(state.NextNumber, state.FirstLog, 1)}
	for _, name := range names {
		if name == layout.ManifestTemp || name == layout.Unfinished {
			inv.Leftovers = append(inv.Leftovers, name)
		}
	}
	listed := make(map[string]bool, len(state.Files))
	for i := range state.Files {
		listed[state.Files[i].Name()] = true
	}
	var others []layout.File
	for _, f := range layout.Numbered(names) {
		inv.NextNumber = max(inv.NextNumber, f.Number+1)
		if f.Kind == layout.Log && f.Tag == state.Tag && f.Number >= state.FirstLog {
			inv.Logs = append(inv.Logs, f)
		} else if !listed[f.Name()] {
			others = append(others, f)
		}
	}
	for _, f := range others {
		if reason := d.strangeness(f, state, len(inv.Logs) > 0); reason != nil {
			inv.Strangers = append(inv.Strangers, Stranger{f, fault.Corrupt(d.files.Path(f.Name()), reason)})
		} else {
			inv.Leftovers = append(inv.Leftovers, f.Name())
		}
	}
	return inv, nil
}

// strangeness returns why the store cannot have left a file behind, or nil if it can.
func (d *Dir) strangeness(f layout.File, state *manifest.State, hasLogs bool) error {
	untagged := f.Tag == layout.Tag{}
	ours := f.Tag.Store == state.Tag.Store || untagged && f.Number < state.UpgradedAt
	switch {
	case f.Kind == layout.Spill:
		return nil
	case ours && f.Kind == layout.Log && f.Number >= state.FirstLog:
		// A writer enters its tag in the manifest before it makes its first log.
		return errOtherHistory
	case ours && f.Tag != state.Tag && f.Number >= state.NextNumber && !hasLogs:
		// So it does before its first run, unless it is recovering logs.
		return errOtherHistory
	case ours:
		return nil
	case untagged && f.IsRun() && d.isUnfinishedRun(f.Name()):
		return nil
	case state.Version() == 1:
		return errOtherHistory
	}
	return errOtherStore
}

// isUnfinishedRun reports whether a file was read, and is no whole run.
func (d *Dir) isUnfinishedRun(name string) bool {
	f, err := d.Open(name)
	if err == nil {
		_ = f.Close() // it was only ever read
	}
	return errors.Is(err, fault.ErrCorrupt)
}
