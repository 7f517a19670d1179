package e2e

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestGrpcurlPutsGetsScansAndQueries(t *testing.T) {
	program := testenv.Program(t, "grpcurl")
	for name, flags := range map[string][]string{
		"by reflection":   nil,
		"from the .proto": {"-use-reflection=false", "-import-path", "../../../proto", "-proto", "colom/v1/store.proto"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			succeed(t, "import", dir, "orders", writeFile(t, "orders.csv", orders), "--key", "id")
			server := serve(t, dir, "--tokens", writeTokens(t))
			call := func(method, request string) result {
				args := slices.Concat(flags, []string{"-plaintext", "-H", "authorization: Bearer " + writerToken, "-d", request, server.address(), method})
				return runCommand(t, exec.CommandContext(bounded(t), program, args...))
			}
			// Bytes are in base64: YQ== is a, Yg== is b, b25l is one and dHdv is two.
			for _, c := range []struct{ method, request, want string }{
				{"Put", `{"key": "YQ==", "value": "b25l"}`, `{}`},
				{"Put", `{"key": "Yg==", "value": "dHdv", "ttl_nanos": 86400000000000}`, `{}`},
				{"Get", `{"key": "YQ=="}`, `{"value": "b25l"}`},
				{"Scan", `{}`, `{"entries": [{"key": "YQ==", "value": "b25l"}, {"key": "Yg==", "value": "dHdv"}]}`},
				{"Scan", `{"range": {"start": "Yg=="}}`, `{"entries": [{"key": "Yg==", "value": "dHdv"}]}`},
				{"Scan", `{"range": {"end": ""}}`, ``},
				{
					"Query", `{"sql": "SELECT id, city FROM orders WHERE id = ?", "arguments": [{"int64_value": 3}]}`,
					`{"columns": [{"name": "id", "type": "TYPE_INT64"}, {"name": "city", "type": "TYPE_STRING"}]}
					 {"rows": [{"values": [{"int64Value": "3"}, {"stringValue": "Zürich"}]}]}`,
				},
			} {
				if r := call("colom.v1.Store/"+c.method, c.request); r.status != 0 || messages(t, r.stdout) != messages(t, c.want) {
					t.Errorf("%s %s should give %s: %v", c.method, c.request, c.want, r)
				}
			}
			if r := call("colom.v1.Store/Get", `{"key": "Yw=="}`); !strings.Contains(r.stderr, "NotFound") || !strings.Contains(r.stderr, "REASON_NOT_FOUND") {
				t.Errorf("an absent key: %v", r)
			}
			if got := succeed(t, "scan", server.url, "--token-file", writeFile(t, "token", readerToken)); got != "a\tone\nb\ttwo\n" {
				t.Errorf("colom scan printed %q", got)
			}
		})
	}
}

// messages returns a series of JSON values in one spelling.
func messages(t *testing.T, text string) string {
	t.Helper()
	var values []any
	for decoder := json.NewDecoder(strings.NewReader(text)); decoder.More(); {
		var value any
		testenv.Check(t, decoder.Decode(&value))
		values = append(values, value)
	}
	return fmt.Sprint(values)
}
