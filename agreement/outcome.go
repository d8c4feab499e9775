package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
)

const (
	// retryTime is how long after it was made an overruled decision may be
	// made again, and maxRetries how often. Later, what was wanted is stale.
	retryTime  = 5 * time.Second
	maxRetries = 32
	// retryPatience is how long an initiator waits for its voter to do so.
	retryPatience = 2 * time.Second
)

// An outcome follows a poll that this member started or decided, for as long as
// the record can show whether it stands.
type outcome struct {
	poll   *poll
	told   bool // the initiator has had a result
	passed bool // what that result was

	decisions int // how often this member has decided it
	decidedAt timing.Instant
	reads     Vars

	reviewAt timing.Instant
	awaited  bool // the sole voter has been given time to decide again
}

func (e *Engine) outcomeOf(p *poll) *outcome {
	for _, o := range e.outcomes {
		if o.poll.ID == p.ID {
			return o
		}
	}
	if len(e.outcomes) == pollWindow {
		e.outcomes = slices.Delete(e.outcomes, 0, 1)
	}
	o := &outcome{poll: p}
	e.outcomes = append(e.outcomes, o)
	return o
}

// conclude gives the initiator its result.
func (e *Engine) conclude(p *poll, final Poll, f fault) {
	o := e.outcomeOf(p)
	e.emit(Result{final, f.reason, f.detail, o.told})
	o.told, o.passed = true, f.reason == Passed
}

// reviewOutcomes looks again at the polls that a new record may bear on. That
// waits for the next tick, since it may lead to another decision.
func (e *Engine) reviewOutcomes(decided Hash, reset bool) {
	for _, o := range e.outcomes {
		if reset || !o.passed && (decided == Hash{} || decided == o.poll.ID) {
			if o.reviewAt == 0 {
				o.reviewAt = e.clock.After(0)
			}
		}
	}
}

func (e *Engine) tickOutcomes() {
	for _, o := range slices.Clone(e.outcomes) {
		if e.clock.Due(o.reviewAt) {
			o.reviewAt = 0
			e.review(o)
		}
	}
}

func (e *Engine) review(o *outcome) {
	p := o.poll
	stands := e.record.includes(p.ID)
	if !stands && e.record.counter >= p.base+pollWindow {
		return // the record no longer lists polls that old
	}
	if !stands && o.decisions > 0 && (o.passed || !o.told) {
		stands = o.decisions <= maxRetries && e.clock.Since(o.decidedAt) < retryTime &&
			e.record.agrees(o.reads) && e.decide(p).reason == Passed
		if !stands {
			o.decisions = 0
		}
	}
	switch {
	case !o.told || stands == o.passed:
		o.awaited = false
	case stands:
		e.conclude(p, p.Poll, fault{})
	case p.voter != "" && !o.awaited:
		o.awaited, o.reviewAt = true, e.clock.After(retryPatience)
	default:
		o.awaited = false
		e.conclude(p, p.Poll, fault{Superseded, "it was overruled"})
	}
}
