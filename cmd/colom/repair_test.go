package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestBackupVerifyAndRepair(t *testing.T) {
	root := t.TempDir()
	store, backup, repaired := filepath.Join(root, "store"), filepath.Join(root, "backup"), filepath.Join(root, "repaired")
	succeed(t, "put", store, "a", "old")
	succeed(t, "put", store, "a", "new")
	succeed(t, "put", store, "b\x1b[2J", "kept")
	succeed(t, "backup", store, backup)
	wantOutput(t, "new\n", "get", backup, "a")
	wantFailure(t, exitFailed, "not empty", "backup", store, backup)
	if out := succeed(t, "verify", backup); !strings.Contains(out, "no damage") {
		t.Errorf("verify printed %q", out)
	}

	runs, err := filepath.Glob(filepath.Join(store, "*.vest"))
	testenv.Check(t, err)
	testenv.Check(t, os.Remove(runs[1]))
	got := invoke(true, "verify", store)
	if got.status != exitFailed || !strings.Contains(got.out, filepath.Base(runs[1])) || !strings.Contains(got.out, `["a", "a\x00")`) {
		t.Errorf("verify gave %+v", got)
	}
	if out := succeed(t, "repair", store, "--into", repaired); !strings.Contains(out, "may have come back") {
		t.Errorf("repair printed %q", out)
	}
	wantOutput(t, "a\told\n\"b\\x1b[2J\"\tkept\n", "scan", repaired)

	wantFailure(t, exitUsage, "--into", "repair", store)
	wantFailure(t, exitFailed, "inside the store", "repair", store, "--into", filepath.Join(store, "new"))
	wantFailure(t, exitFailed, "no store", "verify", root)
}
