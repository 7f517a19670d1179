//go:build unix

package export

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// descriptorPath captures the process, if the path names one, and the descriptor.
// On Linux /dev/fd is a link into /proc.
var descriptorPath = regexp.MustCompile(`^(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d+)$`)

func isDescriptor(path string) bool { return descriptorPath.MatchString(path) }

// openStream duplicates a descriptor of this process. To open its name would, on
// Linux, start at the beginning of its file, and fail for a socket.
func openStream(path string) (*os.File, error) {
	parts := descriptorPath.FindStringSubmatch(path)
	if parts == nil {
		return os.OpenFile(path, os.O_WRONLY, 0)
	}
	if process := parts[1]; process != "" && process != ownProcess() {
		return os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	}
	descriptor, err := strconv.Atoi(parts[2])
	if err != nil || !takesOutput(descriptor) {
		return nil, fmt.Errorf("descriptor %s is not open for writing", parts[2])
	}
	duplicate, err := unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, unwritable(path, err)
	}
	return os.NewFile(uintptr(duplicate), path), nil
}

// ownProcess asks /proc, which may count in another namespace than os.Getpid.
func ownProcess() string {
	number, _ := os.Readlink("/proc/self")
	return number
}

// takesOutput is false also for the Go runtime's poller, whose files have no type.
func takesOutput(descriptor int) bool {
	var stat unix.Stat_t
	flags, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
	err = errors.Join(err, unix.Fstat(descriptor, &stat))
	return err == nil && flags&unix.O_ACCMODE != unix.O_RDONLY && stat.Mode&unix.S_IFMT != 0
}

func hasOtherNames(_ *os.File, info fs.FileInfo) bool {
	return info.Sys().(*syscall.Stat_t).Nlink > 1
}

// takeOwner gives file the owner and the group of old, and reports whether it could.
func takeOwner(file *os.File, old fs.FileInfo) bool {
	stat := old.Sys().(*syscall.Stat_t)
	return file.Chown(int(stat.Uid), int(stat.Gid)) == nil
}
