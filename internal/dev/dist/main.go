// Command dist builds a static colom for each GOOS/GOARCH that it is given, and writes the
// archives with their checksums to dist/. It runs in the module's root.
package main

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const outDir = "dist"

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func run(targets []string) error {
	if err := errors.Join(os.RemoveAll(outDir), os.Mkdir(outDir, 0o755)); err != nil {
		return err
	}
	var sums []byte
	for _, target := range targets {
		name, archive, err := build(target)
		if err == nil {
			err = os.WriteFile(filepath.Join(outDir, name), archive, 0o644)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(outDir, name))
	}
	return os.WriteFile(filepath.Join(outDir, "SHA256SUMS"), sums, 0o644)
}

func build(target string) (name string, archive []byte, _ error) {
	system, processor, _ := strings.Cut(target, "/")
	goTool := func(args ...string) ([]byte, error) {
		cmd := exec.Command("go", args...)
		cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor), os.Stderr
		return cmd.Output()
	}
	program, pack, extension := "colom", tarOf, ".tar.gz"
	if system == "windows" {
		program, pack, extension = "colom.exe", zipOf, ".zip"
	}
	path := filepath.Join(outDir, program)
	if _, err := goTool("build", "-trimpath", "-ldflags=-s -w", "-o", path, "./cmd/colom"); err != nil {
		return "", nil, err
	}
	binary, err := os.ReadFile(path)
	if err = errors.Join(err, os.Remove(path)); err != nil {
		return "", nil, err
	}
	info, err := buildinfo.Read(bytes.NewReader(binary))
	if err != nil {
		return "", nil, err
	}
	modules, err := goTool("list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", "./cmd/colom")
	if err != nil {
		return "", nil, err
	}
	files, err := documents(string(modules))
	if err != nil {
		return "", nil, err
	}
	name = strings.Join([]string{"colom", strings.Trim(info.Main.Version, "()"), system, processor}, "_")
	archive, err = pack(name, append(files, file{program, binary, 0o755}), committedAt(info))
	return name + extension, archive, err
}
