package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/colomdb/colom/internal/dev/surface"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/simd"
)

func TestCommandsAndFlagsAreAsRecorded(t *testing.T) {
	var lines []string
	var list func(*cobra.Command)
	list = func(cmd *cobra.Command) {
		path := cmd.CommandPath()
		lines = append(lines, path+strings.TrimPrefix(cmd.Use, cmd.Name()))
		add := func(flag *pflag.Flag) {
			name := path + " --" + flag.Name
			lines = append(lines, strings.TrimSpace(name+" "+flag.Value.Type()+" "+flag.DefValue))
			if flag.Shorthand != "" {
				lines = append(lines, name+" is -"+flag.Shorthand)
			}
			if choices, _ := pflag.UnquoteUsage(flag); strings.Contains(choices, "|") {
				for choice := range strings.SplitSeq(choices, "|") {
					lines = append(lines, name+"="+choice)
				}
			}
		}
		cmd.LocalFlags().VisitAll(add)
		for _, child := range cmd.Commands() {
			list(child)
		}
	}
	list(newRoot(&console{}))
	surface.Check(t, "../../api/commands.txt", lines)
}

func TestVersionNamesTheFormatAndTheKernels(t *testing.T) {
	wantContains(t, succeed(t, "version"), "colom    ", "format   2\n", "kernels  "+simd.Kernels())
}

func TestCompletionOffersCommandsFlagsAndChoices(t *testing.T) {
	for line, want := range map[string]string{"ve": "verify", "cluster mo": "move-leader", "scan s --pre": "--prefix", "compact s --optimize s": "size"} {
		wantContains(t, invoke(false, append([]string{cobra.ShellCompRequestCmd}, strings.Fields(line)...)...).out, want)
	}
	for _, shell := range []string{"zsh", "fish", "powershell"} {
		wantContains(t, succeed(t, "completion", shell), cobra.ShellCompRequestCmd)
	}
	wantFailure(t, exitUsage, "bash, zsh", "completion", "csh")
	bash := exec.Command(testenv.Program(t, "bash"), "--noprofile", "--norc")
	bash.Stdin = strings.NewReader(succeed(t, "completion", "bash") + "\ncomplete -p colom\n")
	registered, err := bash.CombinedOutput()
	testenv.Check(t, err)
	wantContains(t, string(registered), "-F __start_colom colom")
}
