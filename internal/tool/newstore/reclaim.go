package newstore

import (
	"errors"
	"fmt"
	"slices"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// wasAbandoned tells whether dir looks as a killed Fill leaves it. One that is still
// at work looks the same, but holds the lock.
func wasAbandoned(dir string) bool {
	names, err := vfs.OS{}.List(dir)
	return err == nil && isUnfinished(names)
}

// isUnfinished is false for an unfinished backup or repair that has any data, as that
// has no workshop. Its files may be all that someone has left.
func isUnfinished(names []string) bool {
	if !slices.Contains(names, layout.Unfinished) || slices.Contains(names, layout.Manifest) {
		return false
	}
	hasWorkshop := slices.Contains(names, workshop)
	for _, name := range names {
		expected := slices.Contains([]string{layout.Unfinished, layout.Lock, layout.LostAndFound, workshop}, name)
		if !expected && (!hasWorkshop || !layout.IsData(name)) {
			return false
		}
	}
	return true
}

// reclaimed is the claim on a directory that a killed Fill left.
type reclaimed struct{ *vfs.Owned }

func reclaim(path string) (claim, error) {
	dir, err := vfs.OS{}.OpenDir(path)
	if err != nil {
		return nil, err
	}
	owned, err := vfs.Own(dir, layout.Lock)
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	r := reclaimed{owned}
	// Its maker may have finished just before the lock was taken.
	names, err := dir.List()
	if err == nil && !isUnfinished(names) {
		err = fmt.Errorf("%s was changed by another process meanwhile; try again", path)
	}
	if err != nil {
		return nil, errors.Join(err, r.release())
	}
	return r, nil
}

func (r reclaimed) release() error { return errors.Join(r.Unlock(), r.Close()) }

func (r reclaimed) Finish() error { return errors.Join(r.Remove(layout.Unfinished), r.release()) }

// Abandon leaves the directory unfinished, as it was found.
func (r reclaimed) Abandon() { _ = r.release() }
