package statuspage

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/table"
)

// browse returns the document that Chromium makes of a page, written out again. In
// that, a "<" that is text is escaped, and any other begins an element.
func browse(t *testing.T, chromium, page string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Content-Security-Policy", ContentSecurityPolicy)
		_, _ = w.Write([]byte(page))
	}))
	defer server.Close()
	// Its helper processes may outlive it for a moment, which t.TempDir would take for a failure.
	profile, err := os.MkdirTemp("", "colom-chromium")
	testenv.Check(t, err)
	defer func() { _ = os.RemoveAll(profile) }()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + profile, "--enable-logging=stderr", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var log bytes.Buffer
	cmd := exec.CommandContext(ctx, chromium, append(args, server.URL)...)
	cmd.Stderr, cmd.WaitDelay = &log, 10*time.Second
	dom, err := cmd.Output()
	if err != nil {
		t.Fatalf("chromium: %v\n%s", err, &log)
	}
	// The console tells of what the policy has blocked, and of SVG that is not valid.
	for line := range strings.Lines(log.String()) {
		if strings.Contains(line, ":CONSOLE") {
			t.Errorf("chromium: %s", line)
		}
	}
	return string(dom)
}

func TestABrowserShowsMarkupInNamesAsText(t *testing.T) {
	chromium := testenv.Program(t, "chromium")
	const (
		keyspace = "<script>"
		closing  = `</title></svg><iframe>`
		column   = `x"><img src=x onerror=alert(1)>`
	)
	store := open(t, t.TempDir(), nil)
	testenv.Check(t, fill(t, store, keyspace, 100).Compact(t.Context(), db.Range{}))
	records, err := table.Create(store, closing, table.Schema{
		Columns: []table.Column{{Name: "id", Type: table.Int64}, {Name: column, Type: table.Int64}}, Key: []string{"id"},
	})
	testenv.Check(t, err)
	for i := range int64(100) {
		testenv.Check(t, records.PutRow([]table.Value{table.Int64Value(i), table.Int64Value(i * i)}))
	}
	testenv.Check(t, store.Flush())

	dom := browse(t, chromium, render(t, store, Options{Title: "</title><video>", Facts: [][2]string{{"<input>", "<button>"}}}))
	wantAbsent(t, dom, "<script", "<iframe", "<img", "<video", "<input", "<button")
	wantText(t, dom, "</title><video> <input> <button>", ".vest of "+keyspace, ".vest of "+closing, closing+" table",
		column, "asked for "+keyspace)
	if !strings.Contains(dom, "<bdi>&lt;script&gt;</bdi>") || !strings.Contains(dom, "<rect") {
		t.Errorf("got %s", dom)
	}
}
