package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/colomdb/colom/internal/remote/cluster"
	"github.com/colomdb/colom/internal/remote/rpc"
	"github.com/colomdb/colom/internal/tool/migrate"
	"github.com/colomdb/colom/internal/tool/newstore"
)

var urlScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]+://`)

func isRemote(location string) bool { return strings.HasPrefix(location, rpc.Scheme) }

// checkPath refuses what would otherwise be taken for a relative path, and a link to nothing.
func checkPath(location string) error {
	switch scheme := urlScheme.FindString(location); {
	case location == "":
		return usagef("the path is empty")
	case location == "-":
		return usagef("a store is a directory, and cannot be standard input or output; for a directory named -, write ./-")
	case scheme == rpc.Scheme:
		return usagef("%s: this takes a directory, and not a server", location)
	case scheme != "":
		return usagef("%s: %s is not supported; a store is a directory or %sHOST:PORT", location, scheme, rpc.Scheme)
	}
	target, errLink := os.Readlink(filepath.Clean(location))
	_, errStat := os.Stat(location)
	if errLink == nil && errors.Is(errStat, fs.ErrNotExist) {
		return fmt.Errorf("%s is a symbolic link to %s, which is not there; make or mount that directory first", location, target)
	}
	return nil
}

// checkLocal is checkPath, and also refuses the store of another engine.
func checkLocal(dir string) error {
	if err := checkPath(dir); err != nil {
		return err
	}
	return checkEngine(dir)
}

func checkEngine(dir string) error {
	switch engine := migrate.Recognize(dir); engine {
	case "":
		return nil
	case migrate.Pebble, migrate.LevelDB:
		return fmt.Errorf("%s is a %s store, not a CoLoM store; colom migrate --from %s copies it into one", dir, engine.Title(), engine)
	default:
		return fmt.Errorf("%s is a %s store, not a CoLoM store; copy its keys with a program of your own", dir, engine.Title())
	}
}

// checkStore is checkLocal for every command but serve, which alone takes a member's directory.
func checkStore(dir string) error {
	if err := checkLocal(dir); err != nil {
		return err
	}
	return checkNoMember(dir)
}

func checkNoMember(dir string) error {
	if !cluster.IsMember(dir) || newstore.Holds(dir) {
		return nil
	}
	return fmt.Errorf("%s is the directory of a cluster member, not a store. Reach its data at %sHOST:PORT while it runs. "+
		"Once it is stopped, its stores %s (the data) and %s (the log) can be read and verified, but write to neither; "+
		"to mend a member, empty its directory and start it with --join",
		dir, rpc.Scheme, filepath.Join(dir, "state"), filepath.Join(dir, "raft"))
}
