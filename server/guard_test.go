package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

const writerToken, readerToken = "writer-0123456789abcdef", "reader-0123456789abcdef"

var bothTokens = []Token{{Secret: writerToken}, {Secret: readerToken, ReadOnly: true}}

// codeOf calls any method with an empty message, and reads to the end.
func codeOf(ctx context.Context, conn *grpc.ClientConn, method string) codes.Code {
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
	if err == nil {
		_ = stream.SendMsg(&emptypb.Empty{}) // RecvMsg has the status
		err = stream.CloseSend()
	}
	for err == nil {
		err = stream.RecvMsg(&emptypb.Empty{})
	}
	if errors.Is(err, io.EOF) {
		return codes.OK
	}
	return status.Code(err)
}

func TestEveryMethodChecksItsToken(t *testing.T) {
	// Whatever is not named here must refuse a read-only token.
	reading := strings.Fields("Get MultiGet Scan ListKeyspaces ListTables GetRow Query Stats Backup Status Describe Check List ServerReflectionInfo")
	s := start(t, Options{Tokens: bothTokens})
	none, wrong, prefix := dial(t, s, ""), dial(t, s, "wrong-0123456789abcdefg"), dial(t, s, writerToken[:len(writerToken)-1])
	reader, writer, walked := dial(t, s, readerToken), dial(t, s, writerToken), 0
	for service, info := range s.grpc.GetServiceInfo() {
		for _, m := range info.Methods {
			walked++
			method := "/" + service + "/" + m.Name
			for _, conn := range []*grpc.ClientConn{none, wrong, prefix} {
				if code := codeOf(t.Context(), conn, method); code != codes.Unauthenticated {
					t.Errorf("%s without a good token: %v", method, code)
				}
			}
			if m.Name == "Watch" { // which would not end
				continue
			}
			if code := codeOf(t.Context(), reader, method); code == codes.Unauthenticated || (code == codes.PermissionDenied) == slices.Contains(reading, m.Name) {
				t.Errorf("%s with a read-only token: %v", method, code)
			}
			if code := codeOf(t.Context(), writer, method); code == codes.Unauthenticated || code == codes.PermissionDenied || code == codes.Internal {
				t.Errorf("%s with a read-write token: %v", method, code)
			}
		}
	}
	if least := len(pb.Store_ServiceDesc.Methods) + len(pb.Store_ServiceDesc.Streams); walked <= least {
		t.Errorf("walked %d methods, and the store alone has %d", walked, least)
	}
	if health, err := healthpb.NewHealthClient(reader).Check(t.Context(), &healthpb.HealthCheckRequest{}); health.GetStatus() != healthpb.HealthCheckResponse_SERVING {
		t.Errorf("health: %v, %v", health, err)
	}
	wantError(t, connect(t, s.Addr(), nil).Put(t.Context(), nil, nil), client.ErrUnauthenticated)
	wantError(t, connect(t, s.Addr(), &client.Options{Token: readerToken}).Put(t.Context(), nil, nil), db.ErrReadOnly)
}

func TestTheHTTPPortChecksTokensAndNames(t *testing.T) {
	guarded, open := start(t, Options{HTTP: anyPort, Tokens: bothTokens}), start(t, Options{HTTP: anyPort})
	testenv.Check(t, connect(t, open.Addr(), nil).Put(t.Context(), []byte("k"), nil))
	for name, c := range map[string]struct {
		server  *Server
		path    string
		prepare func(*http.Request)
		status  int
		holds   string
	}{
		"no token":    {guarded, "/metrics", func(*http.Request) {}, 401, "token"},
		"wrong token": {guarded, "/", func(r *http.Request) { r.SetBasicAuth(readerToken, "x") }, 401, "token"},
		"bearer":      {guarded, "/metrics", func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+readerToken) }, 200, "colom_level_bytes"},
		"password":    {guarded, "/", func(r *http.Request) { r.SetBasicAuth("me", readerToken) }, 200, "<html"},
		"probe":       {guarded, "/healthz", func(*http.Request) {}, 200, ""},
		"open":        {open, "/metrics", func(*http.Request) {}, 200, `colom_calls_total{code="OK",method="Put"} 1`},
		"other name":  {open, "/", func(r *http.Request) { r.Host = "example.com" }, 403, "localhost"},
		"other path":  {open, "/MANIFEST", func(*http.Request) {}, 404, ""},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+c.server.HTTPAddr()+c.path, nil)
		testenv.Check(t, err)
		c.prepare(request)
		response, err := http.DefaultClient.Do(request)
		testenv.Check(t, err)
		body, err := io.ReadAll(response.Body)
		testenv.Check(t, errors.Join(err, response.Body.Close()))
		if response.StatusCode != c.status || !strings.Contains(string(body), c.holds) {
			t.Errorf("%s: status %d, body %.200q", name, response.StatusCode, body)
		}
	}
}

func TestTokenFilesAreReadAsPeopleSaveThem(t *testing.T) {
	for text, want := range map[string]string{
		"\uFEFF# ours\r\n\r\nread-write\t" + writerToken + " \r\n read-only " + readerToken: "",
		"":                            "no token",
		writerToken:                   "line 1: a line is",
		"\nadmin " + writerToken:      "line 2: a line is",
		"read-only short":             "at least 16",
		"read-only a b" + writerToken: "a line is",
		"read-only " + writerToken + "\nread-write " + writerToken: "the same secret",
	} {
		path := filepath.Join(t.TempDir(), "tokens")
		testenv.Check(t, os.WriteFile(path, []byte(text), 0o600))
		tokens, err := ReadTokens(path)
		if want == "" && !slices.Equal(tokens, bothTokens) || want != "" && (!strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), writerToken)) {
			t.Errorf("%q: %v, %v", text, tokens, err)
		}
	}
}

func TestOverloadIsRefusedAndPasses(t *testing.T) {
	s := start(t, Options{})
	c := connect(t, s.Addr(), &client.Options{RetryFor: -1})
	var loaders []*client.Loader
	for i := range ownLimits[pb.Store_Import_FullMethodName] {
		loader, err := c.NewLoader(t.Context(), fmt.Sprint("t", i), salesSchema, nil)
		testenv.Check(t, err)
		loaders = append(loaders, loader)
	}
	_, err := c.NewLoader(t.Context(), "more", salesSchema, nil)
	wantError(t, err, client.ErrOverloaded)
	if code := codeOf(t.Context(), dial(t, s, ""), pb.Store_Import_FullMethodName); code != codes.ResourceExhausted {
		t.Errorf("the code is %v", code)
	}
	for _, full := range []*gate{&s.guard.calls, &s.guard.requestBytes} {
		full.taken.Add(full.limit)
		wantError(t, c.Put(t.Context(), []byte("k"), []byte("v")), client.ErrOverloaded)
		full.taken.Add(-full.limit)
	}
	_, err = c.Get(t.Context(), []byte("k"))
	wantError(t, err, db.ErrNotFound)
	for _, loader := range loaders {
		testenv.Check(t, loader.Close())
	}
	eventually(t, "the imports to end", func() bool { return s.guard.running.Load() == 0 })
	if names, err := c.Keyspaces(t.Context()); len(names) != 0 || err != nil || s.guard.requestBytes.taken.Load() != 0 {
		t.Errorf("abandoned imports left %q and %d bytes: %v", names, s.guard.requestBytes.taken.Load(), err)
	}
}

func TestCancellingAStreamFreesItsView(t *testing.T) {
	s := start(t, Options{NoSync: true})
	c, store := connect(t, s.Addr(), nil), pb.NewStoreClient(dial(t, s, ""))
	var keys [][]byte
	for i := range 32 {
		keys = append(keys, []byte{byte(i)})
		testenv.Check(t, c.Put(t.Context(), keys[i], make([]byte, 512<<10)))
	}
	ctx, cancel := context.WithCancel(t.Context())
	scan, err := store.Scan(ctx, &pb.ScanRequest{})
	testenv.Check(t, err)
	gets, err := store.MultiGet(ctx, &pb.MultiGetRequest{Keys: keys})
	testenv.Check(t, err)
	_, err = scan.Recv()
	testenv.Check(t, err)
	_, err = gets.Recv()
	testenv.Check(t, err)
	if running, snapshots := s.guard.running.Load(), s.keeper.local().Stats().Snapshots; running != 2 || snapshots != 1 {
		t.Fatalf("%d calls wait for the client, with %d snapshots", running, snapshots)
	}
	cancel()
	eventually(t, "the streams to end", func() bool { return s.guard.running.Load() == 0 && s.keeper.local().Stats().Snapshots == 0 })
}
