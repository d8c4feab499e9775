package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// retryTime is how long after it was made an overruled decision may be
	// made again, and maxRetries how often. Later, what was wanted is stale.
	retryTime  = 5 * time.Second
	maxRetries = 32
	// retryPatience is how long the others wait for its maker to do so.
	retryPatience = 2 * time.Second
	// maxOutcomes covers the polls that the record lists, and as many that failed.
	maxOutcomes = 2 * pollWindow
	// maxKeptVotes bounds the votes of all outcomes together.
	maxKeptVotes = 2 * wire.MaxGroup
)

// An outcome follows a poll that this member started, decided or was shown, so
// that what the caller has been told of it stays true.
type outcome struct {
	poll *poll

	told     bool
	closed   bool // by a [Closed]
	reason   Reason
	tally    Tally
	recorded bool // what was told came from the record

	decisions int // how often this member has decided it
	decidedAt timing.Instant
	reads     Vars
	closings  int // of a ballot
	closedAt  timing.Instant

	reviewAt timing.Instant
	awaited  bool // its maker has been given time to decide again
}

func (e *Engine) findOutcome(poll Hash) *outcome {
	for _, o := range slices.Backward(e.outcomes) {
		if o.poll.ID == poll {
			return o
		}
	}
	return nil
}

func (e *Engine) outcomeOf(p *poll) *outcome {
	if o := e.findOutcome(p.ID); o != nil {
		o.poll = p
		return o
	}
	votes := p.votes.Len()
	for i, o := range slices.Backward(e.outcomes) {
		if votes += o.poll.votes.Len(); votes > maxKeptVotes || len(e.outcomes)-i >= maxOutcomes {
			e.outcomes = slices.Delete(e.outcomes, 0, i+1)
			break
		}
	}
	e.outcomes = append(e.outcomes, &outcome{poll: p})
	return e.outcomes[len(e.outcomes)-1]
}

// standingOf returns what the record says of p, if it says anything.
func (e *Engine) standingOf(p *poll) (final Poll, reason Reason, decided bool) {
	v, ballot, decided := e.record.verdictOn(p.ID)
	switch final = p.Poll; {
	case ballot:
		final.Tally = v.tally
	case decided && final.Tally == (Tally{}) && p.votes.Len() > 0: // its decision was not heard
		final = e.running(p)
	}
	return final, v.reason, decided
}

// tell gives the caller the end of a poll, unless it knows that already.
func (e *Engine) tell(p *poll, final Poll, f fault) {
	own := p.Initiator == e.me.ID && !p.late
	_, ballot, recorded := e.record.verdictOn(p.ID)
	if p.shown = p.shown || ballot; !p.shown && !own {
		return
	}
	o := e.outcomeOf(p)
	news := !o.told || o.reason != f.reason || ballot && o.tally != final.Tally
	if p.shown && (news || p.open || !o.closed) {
		e.emit(Closed{Poll: final, Reason: f.reason, Ballot: p.ruling.Ballot, Late: p.late, Correction: o.closed && news})
		o.closed = true
	}
	if own && news {
		e.emit(Result{final, f.reason, f.detail, o.told})
	}
	p.open = false
	o.told, o.reason, o.tally, o.recorded = true, f.reason, final.Tally, recorded
}

// reviewOutcomes looks again at the polls that a new record may bear on: the
// one that was decided, or all. That waits for the next tick, since it may lead
// to another decision.
func (e *Engine) reviewOutcomes(decided Hash, all bool) {
	for _, o := range e.outcomes {
		if (all || decided == o.poll.ID) && o.reviewAt == 0 {
			o.reviewAt = e.clock.After(0)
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
	if e.findPoll(p.ID) != nil {
		return
	}
	final, reason, decided := e.standingOf(p)
	if !decided && e.record.counter >= p.base+pollWindow {
		return // the record no longer lists polls that old
	}
	if !decided && !p.ruling.formal && o.decisions > 0 && (o.recorded || !o.told) {
		if o.decisions <= maxRetries && e.clock.Since(o.decidedAt) < retryTime && e.record.agrees(o.reads) && e.decide(p, Passed).reason == Passed {
			final, reason, decided = e.standingOf(p)
		} else {
			o.decisions, o.awaited = 0, true
		}
	}
	switch {
	case decided:
		e.tell(p, final, fault{reason: reason})
	// A ballot among a few who were apart does not bind the rest.
	case p.ruling.formal && !p.late && e.stillHolds(p) != nil && (p.roll == nil || 2*len(p.roll) > len(e.View().Members())):
		e.reopen(p, o.recorded)
	case !o.recorded:
	case !o.awaited:
		o.awaited, o.reviewAt = true, e.clock.After(retryPatience)
		return
	default:
		e.tell(p, final, fault{Superseded, "it was overruled"})
	}
	o.awaited = false
}
