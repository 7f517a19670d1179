package export

import (
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

// Windows has no names for descriptors.
func isDescriptor(string) bool { return false }

func openStream(path string) (*os.File, error) { return os.OpenFile(path, os.O_WRONLY, 0) }

func hasOtherNames(file *os.File, _ fs.FileInfo) bool {
	var info windows.ByHandleFileInformation
	err := windows.GetFileInformationByHandle(windows.Handle(file.Fd()), &info)
	return err == nil && info.NumberOfLinks > 1
}

// takeOwner leaves the file with the rights that it inherits from its directory.
func takeOwner(*os.File, fs.FileInfo) bool { return true }
