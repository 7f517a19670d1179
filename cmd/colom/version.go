package main

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/simd"
)

func newVersion(c *console) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, the file format and the kernels",
		Long: `Print the program's version, the newest file format that it reads and the one
that it writes, and the search kernels that it uses on this machine.`,
		Example: "  colom version",
		Args:    cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			c.printf("colom    %s\nformat   %d\nkernels  %s\ngo       %s %s/%s\n",
				version(), manifest.Version, simd.Kernels(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}

// version is what the Go toolchain has made of the tag or the commit.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
