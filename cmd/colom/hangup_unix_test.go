//go:build unix

package main

import (
	"errors"
	"io"
	"strings"
	"syscall"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestACommandUnderNohupOutlivesItsTerminal(t *testing.T) {
	testenv.SkipUnderRace(t)
	cmd := process(t, t.TempDir(), "import", t.TempDir(), "t", "-")
	cmd.Path = testenv.Program(t, "nohup")
	cmd.Args = append([]string{"nohup"}, cmd.Args...)
	var out strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &out
	input, err := cmd.StdinPipe()
	testenv.Check(t, err)
	testenv.Check(t, cmd.Start())
	// This is more than a pipe holds, so the import has begun once it is written.
	_, err = io.WriteString(input, "n,text\n"+strings.Repeat("1,"+strings.Repeat("x", 1000)+"\n", 2000))
	err = errors.Join(err, cmd.Process.Signal(syscall.SIGHUP), input.Close(), cmd.Wait())
	if err != nil {
		t.Errorf("%v: %s", err, &out)
	}
}
