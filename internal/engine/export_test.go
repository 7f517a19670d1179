package engine

import (
	"time"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/tree"
)

const (
	DefaultTick     = defaultTick
	StopPressure    = stopPressure
	RoundOperations = roundOperations
	PatientRounds   = patientRounds
)

// Activity is the background work of a store at one moment.
type Activity struct {
	Busy     bool
	Refusal  error
	Pressure float64
	// Merges counts those that are running, and Manual those of them that are a Compact.
	Merges, Manual int
	// Runs is the tree of the default keyspace.
	Runs tree.Tree
}

// Await returns once a condition holds. No merge starts or ends while it is tested.
func (s *Store) Await(condition func(Activity) bool) {
	s.gate.changed.until(nil, func() bool {
		s.compactor.mu.Lock()
		defer s.compactor.mu.Unlock()
		gate := s.gate.state()
		now := Activity{Busy: gate.busy(), Refusal: s.gate.refusal(), Pressure: gate.merges.pressure, Merges: gate.merges.running}
		for _, t := range s.compactor.tasks {
			if t.manual {
				now.Manual++
			}
		}
		if v := s.versions.current.Load(); v != nil {
			now.Runs = v.main
		}
		return condition(now)
	})
}

func (s *Store) HoldTidying(d time.Duration) {
	s.compactor.mu.Lock()
	defer s.compactor.mu.Unlock()
	s.compactor.setback.tidyAt = time.Now().Add(d)
}

func (s *Store) StepTuner() { s.tuner.step() }

func (s *Store) Sweep() { s.versions.janitor.sweep() }

func (s *Store) MaxMemtables() int { return s.config.maxMemtables() }

func (k *Keyspace) Space() entry.Space { return k.space }
