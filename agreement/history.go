package agreement

import (
	"slices"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// Members keep this many decisions, or fewer if they are large, for those
	// who fall behind. A longer gap takes a census.
	historyLength = 256
	historyBytes  = 4 << 20
)

// A step is a decision that this member applied.
type step struct {
	base   *record
	result Hash
	raw    wire.Envelope
	at     timing.Instant
}

// history is the unbroken run of steps that leads to the record.
type history struct {
	steps     []*step
	stepFrom  map[Hash]*step // by the hash of the base
	stepBytes int
	overruled recentSet // results that were undone, and must not be stepped to again
}

func (s *step) size() int { return len(s.raw) + len(s.base.encoded) }

func (h *history) remember(s *step) {
	if h.stepFrom == nil {
		h.stepFrom = map[Hash]*step{}
	}
	h.steps, h.stepFrom[s.base.hash], h.stepBytes = append(h.steps, s), s, h.stepBytes+s.size()
	for len(h.steps) > historyLength || h.stepBytes > historyBytes && len(h.steps) > 1 {
		h.forget(h.steps[0])
		h.steps = slices.Delete(h.steps, 0, 1)
	}
}

func (h *history) forget(s *step) {
	delete(h.stepFrom, s.base.hash)
	h.stepBytes -= s.size()
}

// unwind undoes every step after the record to. If that is not in the history,
// none of it leads to what will be held next, and all of it goes.
func (e *Engine) unwind(to Hash) {
	keep := slices.Index(e.steps, e.stepFrom[to])
	for _, s := range e.steps[max(keep, 0):] {
		e.forget(s)
		if keep >= 0 {
			e.overruled.add(s.result)
			e.repeats = slices.DeleteFunc(e.repeats, func(r *repeat) bool { return slices.Equal(r.raw, s.raw) })
		}
	}
	e.steps = slices.Delete(e.steps, max(keep, 0), len(e.steps))
}

// recordByHash returns the record that is held or one that led to it, or nil.
func (e *Engine) recordByHash(h Hash) *record {
	if s := e.stepFrom[h]; s != nil {
		return s.base
	}
	for _, r := range []*record{e.record, e.genesis} {
		if r != nil && r.hash == h {
			return r
		}
	}
	return nil
}

// knows reports whether a decision with this result has nothing to tell.
func (e *Engine) knows(result Hash) bool {
	return e.Ready() && result == e.record.hash || e.stepFrom[result] != nil || e.overruled.has(result)
}

// advanceTo takes one checked step. Its base is the record that is held, or an
// earlier one if the step has won a race.
func (e *Engine) advanceTo(s *step, next *record, poll Poll, live bool) {
	// However its decision came, a poll that is open here has just passed.
	change := Changed{Polls: []Poll{poll}, Live: live || e.findPoll(poll.ID) != nil}
	if s.base != e.record {
		e.unwind(s.base.hash)
		change = Changed{Polls: next.writersSince(nil), Reset: true}
	}
	e.remember(s)
	if !live {
		e.censusAt = 0 // catching up is working, so give it time
	}
	e.hold(next, change, poll)
}

// adopt takes a record on the group's word.
func (e *Engine) adopt(next *record) {
	old := e.record
	change := Changed{Polls: next.writersSince(nil), Reset: true}
	if old != nil && next.follows(old) {
		change = Changed{Polls: next.writersSince(old)}
	}
	e.unwind(next.hash)
	if old == nil {
		e.emit(Ready{})
	}
	e.fill, e.filled = fillLimit, 0
	e.callAt = e.clock.After(fillSlowdown*rollStep + e.clock.Suppression(rollStep))
	e.hold(next, change, Poll{})
	if old == nil {
		for _, id := range e.roster.IDs() {
			if id != e.me.ID {
				e.emit(Presence{memberOf(e.roster.Find(id)), Joined})
			}
		}
		e.roster.Enter()
	}
}

// hold makes next the record, and lets everything that depends on the record
// react. decided is the poll that led to it, if just one did.
func (e *Engine) hold(next *record, change Changed, decided Poll) {
	e.record, e.foundedAt = next, 0
	e.roster.Watch(e.namedMembers())
	change.View, change.Counter, change.Hash = e.View(), next.counter, next.hash
	e.emit(change)
	e.reviewPolls(decided)
	e.reviewOutcomes(decided.ID, change.Reset)
	if len(e.pending) > 0 {
		e.clock.After(0)
	}
}
