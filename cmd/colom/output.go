package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/term"

	"github.com/colomdb/colom/internal/tool/export"
	"github.com/colomdb/colom/internal/tool/newstore"
)

// writeOutput runs write on the output that a flag names, where - is standard output.
// source is the store that is read, if there is one.
func writeOutput(c *console, name, source string, write func(ctx context.Context, w io.Writer, terminal bool) error) error {
	if name == "-" {
		return write(context.Background(), c.out, c.outIsTerminal)
	}
	target, err := export.Resolve(name)
	if err != nil {
		return err
	}
	for _, dir := range []string{filepath.Dir(target.Path), source} {
		if belongsToStore(target.Path, dir) {
			return usagef("%s would be written over a file of the store %s; give another name", name, dir)
		}
	}
	toFile := func(ctx context.Context) error {
		return export.ToFile(name, func(file *os.File) error { return write(ctx, file, isTerminal(file)) })
	}
	if target.Stream {
		// There is nothing to tidy, and a wait for a pipe's reader heeds no context.
		return toFile(context.Background())
	}
	return interruptible(toFile)
}

// writeBytes is writeOutput for an output that is ready.
func writeBytes(c *console, name, source string, data []byte) error {
	return writeOutput(c, name, source, func(_ context.Context, w io.Writer, _ bool) error {
		_, err := w.Write(data)
		return err
	})
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// belongsToStore tells whether dir is a store, and path is one of its files by any
// name, or a name there that the store would take for its own.
func belongsToStore(path, dir string) bool {
	if !newstore.Holds(dir) {
		return false
	}
	if sameFile(filepath.Dir(path), dir) && newstore.Owns(filepath.Base(path)) {
		return true
	}
	files, _ := os.ReadDir(dir) // opening the store reports what is wrong
	return slices.ContainsFunc(files, func(file os.DirEntry) bool {
		return newstore.Owns(file.Name()) && sameFile(path, filepath.Join(dir, file.Name()))
	})
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
