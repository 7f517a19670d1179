// Command colom reads, writes, inspects and benchmarks CoLoM stores.
//
// Each command has a file that holds its flags and its printing. Results go to
// standard output; progress and errors go to standard error. The exit status is
// 0 when done, 1 on failure or a key not found, and 2 on wrong usage.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/base/display"
)

const (
	exitDone = iota
	exitFailed
	exitUsage
)

func main() {
	os.Exit(execute(os.Args[1:], &console{
		out:           bufio.NewWriterSize(os.Stdout, 64<<10),
		err:           os.Stderr,
		outIsTerminal: isTerminal(os.Stdout),
		errIsTerminal: isTerminal(os.Stderr),
	}))
}

// console is where a command's output goes.
type console struct {
	// out keeps its first error, which execute reports when it flushes.
	out                          *bufio.Writer
	err                          io.Writer
	outIsTerminal, errIsTerminal bool
}

func (c *console) printf(format string, args ...any) { _, _ = fmt.Fprintf(c.out, format, args...) }

// usageError is a mistake on the command line that a command finds for itself.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func newRoot(c *console) *cobra.Command {
	root := &cobra.Command{
		Use:   "colom",
		Short: "An LSM key-value store with columnar runs",
		Long: `CoLoM is an LSM key-value store whose levels hold columnar (VEST) or row
(SSTable) files. A STORE is a directory, or grpc://HOST:PORT for one that colom
serve serves.

Exit status: 0 done, 1 failed or key not found, 2 wrong usage.`,
		Example: `  colom put ./data greeting hello
  colom get ./data greeting
  colom ycsb`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
	}
	root.AddCommand(newPut(), newGet(c), newDelete(), newScan(c), newStats(c), newInspect(c), newCompact(c), newYCSB(c),
		newBackup(c), newVerify(c), newRepair(c), newMigrate(c), newKeyspace(c), newTune(c), newImport(c), newQuery(c), newTables(c),
		newServe(c), newCluster(c), newVersion(c), newCompletion(c))
	completeChoices(root)
	root.SetHelpCommand(newHelp())
	root.SetOut(c.out)
	root.SetErr(c.err)
	return root
}

// execute runs one command line and returns its exit status.
func execute(args []string, c *console) int {
	root := newRoot(c)
	root.SetArgs(args)
	// Whatever cobra refuses before a command starts is wrong usage.
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }

	cmd, err := root.ExecuteC()
	wrongUsage := err != nil && (!started || errors.As(err, new(usageError)))
	if flushErr := c.out.Flush(); err == nil {
		err = flushErr
	}
	if err == nil {
		return exitDone
	}
	message := "colom: " + display.Message(strings.TrimSpace(strings.TrimPrefix(err.Error(), "colom: "))) + "\n"
	status := exitFailed
	if wrongUsage {
		message += fmt.Sprintf("Run '%s --help' for usage.\n", cmd.CommandPath())
		status = exitUsage
	}
	_, _ = io.WriteString(c.err, message) // there is nowhere left to report to
	return status
}

// takes requires exactly the named arguments.
func takes(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s is missing %s", cmd.Name(), strings.Join(names[len(args):], " and "))
		case len(args) > len(names):
			return fmt.Errorf("%s takes %s; %q is one too many", cmd.Name(), strings.Join(names, " "), args[len(names)])
		}
		return nil
	}
}

// interruptible runs work with a context that Ctrl-C ends, so that work can
// tidy up. Commands with nothing to tidy leave the signal to end the process.
func interruptible(work func(context.Context) error) error {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // to ask for it would undo nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process
	err := work(ctx)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return errors.New("interrupted")
	}
	return err
}
