package e2e

import (
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestAMemberThatCannotWriteItsLogExitsWithAMessage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	serve(t, dir, "--cluster", "new").stop()
	// The limit leaves room for a manifest and a small run, and none for a log.
	limited := through(serving(t, binary, dir), testenv.Program(t, "sh"), "-c", `ulimit -f 16 && exec "$0" "$@"`)
	wantFailure(t, launch(t, limited), "file too large")
	insist(t, "", "put", serve(t, dir).url, "k", "v")
}
