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
	poll   Poll
	passed bool // it is no ballot that failed
	amends bool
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

// unwind undoes every step after the record to, and returns the polls that next
// has no place for. If to is not in the history, none of it leads to next, and
// all of it goes.
func (e *Engine) unwind(to Hash, next *record) (overruled []Poll) {
	keep := slices.Index(e.steps, e.stepFrom[to])
	for _, s := range e.steps[max(keep, 0):] {
		e.forget(s)
		if s.passed && !next.includes(s.poll.ID) && next.counter < s.base.counter+pollWindow {
			overruled = append(overruled, s.poll)
		}
		if keep >= 0 {
			e.overruled.add(s.result)
			e.repeats = slices.DeleteFunc(e.repeats, func(r *repeat) bool { return slices.Equal(r.raw, s.raw) })
		}
	}
	e.steps = slices.Delete(e.steps, max(keep, 0), len(e.steps))
	return overruled
}

// recordByHash returns the record that is held or one that led to it, or nil.
func (e *Engine) recordByHash(h Hash) *record {
	if s := e.stepFrom[h]; s != nil {
		return s.base
	}
	if e.Ready() && e.record.hash == h {
		return e.record
	}
	return nil
}

// knows reports whether a decision with this result has nothing to tell.
func (e *Engine) knows(result Hash) bool {
	return e.Ready() && result == e.record.hash || e.stepFrom[result] != nil || e.overruled.has(result)
}

// advanceTo takes one checked step. Its base is the record that is held, or an
// earlier one if the step has won a race.
func (e *Engine) advanceTo(s *step, next *record, p *poll, r *ruling, live bool) {
	v, _, _ := next.verdictOn(p.ID)
	s.at, s.poll, s.passed, s.amends = e.clock.Now(), p.Poll, v.reason == Passed, next.charter != s.base.charter
	// However its decision came, a poll that is open here has just passed.
	change := Changed{Live: live || e.findPoll(p.ID) != nil}
	if s.passed {
		change.Polls = []Poll{p.Poll}
	}
	if s.base != e.record {
		change = Changed{Polls: next.writersSince(nil), Reset: true, Overruled: e.unwind(s.base.hash, next)}
	}
	e.remember(s)
	if !live {
		e.censusAt = 0 // catching up is working, so give it time
	}
	e.presume(r)
	e.hold(next, change)
	e.noteDecided(p, r)
	e.reviewPolls()
	e.reviewOutcomes(p.ID, change.Reset)
}

// adopt takes a record on the group's word.
func (e *Engine) adopt(next *record) {
	old := e.record
	change := Changed{Polls: next.writersSince(nil), Reset: true}
	if old != nil && next.follows(old) {
		change = Changed{Polls: next.writersSince(old)}
	}
	change.Overruled = e.unwind(next.hash, next)
	if old == nil {
		e.emit(Ready{})
	}
	clear(e.presumed)
	e.fillRoster()
	e.hold(next, change)
	e.reviewPolls()
	e.reviewOutcomes(Hash{}, true)
	if old != nil {
		e.seekMissed(old)
		e.noteMissedVotes(old)
		return
	}
	for _, id := range e.roster.IDs() {
		if id != e.me.ID {
			e.emit(Presence{memberOf(e.roster.Find(id)), Joined})
		}
	}
	e.roster.Enter()
}

// hold makes next the record.
func (e *Engine) hold(next *record, change Changed) {
	e.noteAdmitted(next)
	e.record, e.foundedAt = next, 0
	e.roster.Watch(e.namedMembers())
	change.View, change.Counter, change.Hash = e.View(), next.counter, next.hash
	e.emit(change)
	if len(e.pending) > 0 || !change.Live {
		e.clock.After(0)
	}
}
