package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// doubtSample is how many members' latest reports are weighed, and
	// doubtMemory for how long.
	doubtSample = 8
	doubtMemory = 3 * time.Second
	// doubtGrace lets repeats and fetches settle a difference before a census
	// is called for it.
	doubtGrace = 500 * ms
	// lagAllowance is how long a member may report a record that this one has
	// left behind, and still be taken to be on its way.
	lagAllowance = 1500 * ms
	// doubtRest is how long, after a census has borne this member out, a few
	// dissenters cannot make it call another.
	doubtRest = 10 * time.Second
)

// A report is a member's word on which record it holds.
type report struct {
	from    ID
	record  Hash // zero if it vouches for none
	counter uint64
	lagging bool
	at      timing.Instant
}

// doubts watch the alives for signs that others hold a different record.
type doubts struct {
	reports     []report
	censusAt    timing.Instant
	confirmedAt timing.Instant
	foundedAt   timing.Instant // zero unless this member began the conference, and nothing has borne that out
}

// foundingTime is how long a member who heard nobody keeps from vouching for
// the first record. It may only have been unlucky, and a crowd of such members
// must not outvote a running conference.
const foundingTime = 3 * time.Second

func (e *Engine) vouches() bool { return e.Ready() && e.foundedAt == 0 }

func (e *Engine) noteReport(r report) {
	if e.census != nil {
		e.countReport(r)
	}
	e.reports = slices.DeleteFunc(e.reports, func(old report) bool { return old.from == r.from })
	if r.record == (Hash{}) || !e.Ready() {
		return
	}
	if r.counter > e.record.counter && !e.overruled.has(r.record) {
		e.want(wire.Item{After: e.record.hash}, r.from)
	}
	if r.lagging || !e.record.admits(r.from) {
		return
	}
	if len(e.reports) == doubtSample {
		e.reports = slices.Delete(e.reports, 0, 1)
	}
	e.reports = append(e.reports, r)
	e.weighDoubts()
}

func (e *Engine) forgetReport(id ID) {
	e.reports = slices.DeleteFunc(e.reports, func(r report) bool { return r.from == id })
	if e.census != nil {
		e.census.retract(id)
	}
}

// supports reports whether r speaks for this member's record.
func (e *Engine) supports(r report) bool {
	if r.record == e.record.hash {
		return true
	}
	s := e.stepFrom[r.record]
	return s != nil && r.at < s.at.Add(lagAllowance)
}

// weighDoubts arms the census if this member may be in the minority. Those in
// the majority need not act, so a lone dissenter costs a large group nothing.
func (e *Engine) weighDoubts() {
	var with, against int
	for _, r := range e.reports {
		switch {
		case e.clock.Since(r.at) > doubtMemory:
		case e.supports(r):
			with++
		default:
			against++
		}
	}
	switch {
	case against <= with && (against < 2 || e.clock.Since(e.confirmedAt) < doubtRest):
		e.censusAt = 0
	case e.censusAt == 0 && e.census == nil && e.target == nil:
		e.censusAt = e.clock.After(doubtGrace)
	}
}

func (e *Engine) tickDoubts() {
	if e.clock.Due(e.censusAt) {
		if e.weighDoubts(); e.censusAt != 0 {
			e.beginCensus()
		}
	}
	settled := e.censusAt == 0 && e.census == nil && e.target == nil
	if e.foundedAt != 0 && settled && e.clock.Due(e.foundedAt.Add(foundingTime)) {
		e.foundedAt = 0
	}
}
