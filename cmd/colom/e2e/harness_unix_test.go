//go:build unix

package e2e

import (
	"syscall"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// terminate sends SIGTERM, and waits until the server has begun to drain.
func (p *process) terminate() {
	p.t.Helper()
	testenv.Check(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.await(p.stderr, "draining", 1)
}

// wantCleanExit waits for the server, which must exit with 0.
func (p *process) wantCleanExit() {
	p.t.Helper()
	if p.wait() != 0 {
		p.t.Fatalf("the server ended with %v", p.cmd.ProcessState)
	}
}

// stop ends the server as an operator would.
func (p *process) stop() {
	p.t.Helper()
	p.terminate()
	p.wantCleanExit()
}
