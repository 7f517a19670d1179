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
	mu     sync.Mutex
	last   map[string]time.Time
}

func newRaftLogger(logger *slog.Logger) hclog.Logger {
	intercepted := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	intercepted.RegisterSink(&raftLog{logger: logger, last: make(map[string]time.Time)})
	return intercepted
}

func (l *raftLog) Accept(_ string, from hclog.Level, message string, args ...any) {
	level, known := levels[from]
	if !known || level > slog.LevelInfo && l.repeats(message) {
		return
	}
	attributes := make([]any, len(args))
	for i, arg := range args {
		if format, ok := arg.(hclog.Format); ok && len(format) > 0 {
			arg = fmt.Sprintf(fmt.Sprint(format[0]), format[1:]...)
		}
		attributes[i] = fmt.Sprint(arg)
	}
	l.logger.Log(context.Background(), level, "raft: "+message, attributes...)
}

func (l *raftLog) repeats(message string) bool {
	const mostMessages = 256
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.last[message]) < quietFor {
		return true
	} else if len(l.last) == mostMessages {
		clear(l.last)
	}
	l.last[message] = time.Now()
	return false
}
