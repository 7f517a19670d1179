package export

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Target is where the name of an output leads.
type Target struct {
	// Path has no symbolic link in it, unless Stream is set. The file may be absent.
	Path string
	// Stream is set for an open descriptor, a pipe or a device. Those are written
	// to as they are, and cannot be replaced.
	Stream bool
}

// Resolve follows the links of a name, also to a file that is not there yet.
func Resolve(name string) (Target, error) {
	const mostLinks = 255
	path := name
	for range mostLinks {
		info, err := os.Lstat(path)
		isLink := err == nil && info.Mode()&fs.ModeSymlink != 0
		switch {
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return Target{}, unwritable(name, err)
		case err == nil && info.IsDir():
			return Target{}, fmt.Errorf("%s is a directory; name a file", name)
		case err == nil && !isLink && !info.Mode().IsRegular():
			return Target{Path: path, Stream: true}, nil
		}
		// Split, unlike Dir, leaves a .. for the links before it to decide.
		dir, base := filepath.Split(path)
		dir, err = filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return Target{}, unwritable(name, err)
		}
		path = filepath.Join(dir, base)
		if isDescriptor(path) {
			return Target{Path: path, Stream: true}, nil
		}
		if !isLink {
			return Target{Path: path}, nil
		}
		path, err = os.Readlink(path)
		if err != nil {
			return Target{}, unwritable(name, err)
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return Target{}, fmt.Errorf("%s cannot be written: its links form a loop", name)
}

// unwritable names the output in place of whichever path was at fault.
func unwritable(name string, err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return fmt.Errorf("%s cannot be written: %w", name, err)
}
