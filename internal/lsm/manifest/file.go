package manifest

import (
	"errors"
	"math"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// Load reads the manifest of the store in dir.
func Load(dir vfs.Dir) (State, error) {
	path := dir.Path(layout.Manifest)
	f, err := dir.Open(layout.Manifest)
	if err != nil {
		return State{}, err
	}
	defer func() { _ = f.Close() }()
	sizeBytes, err := f.Size()
	if err != nil {
		return State{}, err
	}
	if sizeBytes > math.MaxInt32 {
		return State{}, fault.Corrupt(path, errors.New("it is too large to be a manifest"))
	}
	data := make([]byte, sizeBytes)
	if _, err := f.ReadAt(data, 0); err != nil && sizeBytes > 0 {
		return State{}, err
	}
	s, err := Decode(data)
	if err != nil {
		return State{}, fault.InFile(path, err)
	}
	return s, nil
}

// Publish replaces the manifest of the store in dir, durably. The files that it
// lists have been synced. If it fails and is unsure, either manifest may be the
// one that survives, so the files of both must stay until a later one succeeds.
func Publish(dir vfs.Dir, s *State) (unsure bool, err error) {
	if err := vfs.WriteFile(dir, layout.ManifestTemp, s.Encode()); err != nil {
		return false, err
	}
	return Install(dir)
}

// Install is the second half of Publish, for a manifest that has been written and
// synced under its temporary name.
func Install(dir vfs.Dir) (unsure bool, err error) {
	// The names of new runs must not reach the disk later than the rename does.
	if err := dir.Sync(); err != nil {
		return false, err
	}
	if err = dir.Rename(layout.ManifestTemp, layout.Manifest); err == nil {
		err = dir.Sync()
	}
	return err != nil, err
}
