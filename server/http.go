package server

import (
	"bytes"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/colomdb/colom/internal/remote/rpc"
	"github.com/colomdb/colom/internal/remote/statuspage"
)

// maxPages is the most status pages, and the most scrapes, that are made at once.
const maxPages = 4

func (s *Server) newHTTP(dir string, metrics *metrics) *http.Server {
	pages, routes := &gate{what: "status pages", limit: maxPages}, http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxPages}))
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		if err := pages.take(1); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		defer pages.taken.Add(-1)
		s.writePage(w, filepath.Base(dir))
	})
	return &http.Server{
		Handler: s.guardHTTP(routes), TLSConfig: s.opts.TLS.Clone(), ErrorLog: slog.NewLogLogger(s.opts.Logger.Handler(), slog.LevelDebug),
		ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
}

func (s *Server) serveHTTP() (err error) {
	if s.opts.TLS != nil {
		err = s.http.ServeTLS(s.httpListener, "", "")
	} else {
		err = s.http.Serve(s.httpListener)
	}
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}

func (s *Server) writePage(w http.ResponseWriter, title string) {
	facts := append([][2]string{{"address", s.Addr()}, {"up for", time.Since(s.started).Round(time.Second).String()}}, s.keeper.facts()...)
	var page bytes.Buffer
	if err := statuspage.Write(&page, s.keeper.local(), statuspage.Options{Title: title, Facts: facts, Hide: reservedKeyspace}); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", statuspage.ContentSecurityPolicy)
	_, _ = page.WriteTo(w) // the client has gone
}

// guardHTTP takes a token as a bearer, or from a browser as the password of any user.
func (s *Server) guardHTTP(next http.Handler) http.Handler {
	// Any web site could point a name of its own at this machine, and read an open port through it.
	onlyLocalNames := s.opts.TLS == nil && len(s.opts.Tokens) == 0 && !s.opts.Insecure && s.httpListener.Addr().(*net.TCPAddr).IP.IsLoopback()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("X-Frame-Options", "DENY")
		w.Header().Set("Cache-Control", "no-store")
		_, secret, basic := r.BasicAuth()
		if !basic {
			secret = bearerOf(r.Header.Get("Authorization"))
		}
		switch {
		case r.URL.Path == "/healthz" && s.guard.draining.Load():
			http.Error(w, "stopping", http.StatusServiceUnavailable)
		case r.URL.Path == "/healthz": // for probes that can send no token
			w.WriteHeader(http.StatusOK)
		case onlyLocalNames && !rpc.IsLoopback(r.Host):
			http.Error(w, "colom: without tokens or TLS, this port answers only to localhost and loopback addresses", http.StatusForbidden)
		case len(s.opts.Tokens) > 0 && s.guard.keyring.grant(secret) == noAccess:
			w.Header().Set("WWW-Authenticate", `Basic realm="CoLoM: any user, and a token as the password"`)
			http.Error(w, rpc.ErrUnauthenticated.Error(), http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	})
}
