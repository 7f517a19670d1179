package cluster

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

// quietFor is how long a warning is not repeated. Raft reports a lost member many times a second.
const quietFor = 10 * time.Second

var levels = map[hclog.Level]slog.Level{hclog.Info: slog.LevelInfo, hclog.Warn: slog.LevelWarn, hclog.Error: slog.LevelError}

// raftLog passes Raft's messages on, which tell of terms, indexes and members, and never of commands.
type raftLog struct {
	logger *slog.Logger

	// mu guards last, which has the time at which each warning or error was last passed on.
	mu   sync.Mutex
	last map[string]time.Time
}

func newRaftLogger(logger *slog.Logger) hclog.Logger {
	intercepted := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	intercepted.RegisterSink(&raftLog{logger: logger, last: make(map[string]time.Time)})
	return intercepted
}

// Accept implements hclog.SinkAdapter.
func (l *raftLog) Accept(_ string, from hclog.Level, message string, args ...any) {
	level, known := levels[from]
	if !known {
		return
	}
	if level > slog.LevelInfo {
		admitted := l.admit(message)
		if !admitted {
			return
		}
	}
	attributes := make([]any, len(args))
	for i, arg := range args {
		attributes[i] = formatArg(arg)
	}
	l.logger.Log(context.Background(), level, "raft: "+message, attributes...)
}

func formatArg(arg any) string {
	format, ok := arg.(hclog.Format)
	if ok && len(format) > 0 {
		return fmt.Sprintf(fmt.Sprint(format[0]), format[1:]...)
	}
	return fmt.Sprint(arg)
}

// admit reports whether a message is to be passed on now, and notes the time if it is.
func (l *raftLog) admit(message string) bool {
	const mostMessages = 256
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.last[message]) < quietFor {
		return false
	}
	if len(l.last) == mostMessages {
		clear(l.last)
	}
	l.last[message] = time.Now()
	return true
}
