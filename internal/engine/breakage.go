package engine

import "fmt"

// A breakage is a failure of the log or of the manifest, after which a further write might
// follow a hole. The committer reports it, and the gate refuses writes. The flusher then
// writes all that is in memory to runs, under a new manifest, and writes resume in a new log.

// failLog stops writes after the log failed, and returns the error for the caller.
func (c *committer) failLog(cause error) error {
	return c.breakOff(fmt.Errorf("colom: the log failed, so writes are refused until the fault is gone: %w", cause))
}

// failManifest stops writes after the manifest failed, and returns the error for the caller.
func (c *committer) failManifest(cause error) error {
	return c.breakOff(fmt.Errorf("colom: the manifest failed, so writes are refused until the fault is gone: %w", cause))
}

// failPublish follows the failure of a change that later writes would depend on. If it may
// yet be found on disk, writes stop until it is settled that it is not.
func (c *committer) failPublish(cause error) error {
	if !c.versions.doubtful() {
		return cause
	}
	return c.failManifest(cause)
}

func (c *committer) breakOff(err error) error {
	isNew := c.gate.breakOff(err)
	if isNew { // from then on, the flusher tries again at its own pace
		signal(c.flusher.wake)
	}
	return err
}

// mend ends a breakage.
func (f *flusher) mend(breakage error) error {
	f.config.Logger.Error("writes wait for a flush and a new log", "error", breakage)
	// No new memtable starts while the breakage stands, so this is the last that holds writes.
	last := f.freezeActive()
	if err := f.flushFrozen(); err != nil {
		return err
	}
	// The log keeps its failure until all its files are released.
	f.awaitLogGone(last)
	// Another change may be left in doubt while this one is settled. It then reports another
	// breakage, the count no longer matches, and that change is settled too.
	for {
		count, _ := f.gate.broken()
		f.countAttempt()
		if err := f.versions.settle(); err != nil {
			return f.fail(err)
		}
		resumed := f.resumeWrites(count)
		if resumed {
			return nil
		}
	}
}

func (f *flusher) countAttempt() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.attempts++
}

// resumeWrites lifts the breakage and the flusher's own failure. Both go under f.mu, so a
// Flush that succeeds means that writes are taken again.
func (f *flusher) resumeWrites(count int) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	mended := f.gate.mend(count)
	if mended {
		f.failure = nil
		f.report()
	}
	return mended
}

// fail records why the present attempt failed, which refuses writes, and returns the cause.
func (f *flusher) fail(cause error) error {
	f.mu.Lock()
	f.failure = fmt.Errorf("colom: a flush failed, so writes are refused until the fault is gone: %w", cause)
	f.failedAttempt = f.attempts
	f.report()
	f.mu.Unlock()
	f.discardEarly()
	return cause
}
