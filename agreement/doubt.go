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
	// dissentRest is the same for any number of them, once they are estranged.
	dissentRest = 20 * time.Second
)

// challengeRate is how often another charter sets off a census.
var challengeRate = timing.Rate{Period: doubtRest, Burst: 4}

// maxPresumed is plenty for a tie, which only small groups have.
const maxPresumed = 64

// A report is a member's word on which record it holds.
type report struct {
	from    ID
	record  Hash // zero if it vouches for none
	counter uint64
	charter Hash
	stance  wire.Stance
	lagging bool
	at      timing.Instant
}

// doubts watch the alives for signs that others hold a different record.
type doubts struct {
	reports        []report
	censusAt       timing.Instant
	confirmedAt    timing.Instant
	confirmedAmong int // members; one that missed some proves nothing
	// challenge names a charter that may prevail. One holder of that may
	// outweigh any number.
	challenge  report
	challenges timing.Bucket
	// presumed are those in whose absence the record was changed, and who have
	// not been heard to hold it since.
	presumed  map[ID]bool
	foundedAt timing.Instant // zero unless this member began the conference, and nothing has borne that out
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
	if !e.Ready() {
		return
	}
	if e.noteChallenge(r); r.record == (Hash{}) {
		return
	}
	if e.noteDissent(r); r.record == e.record.hash {
		delete(e.presumed, r.from)
	}
	if r.counter > e.record.counter && !e.overruled.has(r.record) && !(e.estranged() && slices.Contains(e.reported, r.from)) {
		e.want(wire.Item{After: e.record.hash}, r.from)
	}
	if r.lagging || !e.hasSay(r) {
		return
	}
	if len(e.reports) == doubtSample {
		e.reports = slices.Delete(e.reports, 0, 1)
	}
	e.reports = append(e.reports, r)
	e.weighDoubts()
}

func (e *Engine) noteChallenge(r report) {
	if e.census == nil && e.target == nil && e.config.Version > 1 && !e.challenged() && e.mayPrevail(r) && e.challenges.Take(e.clock.Now(), challengeRate, 1) {
		e.challenge = r
		e.weighDoubts()
	}
}

func (e *Engine) challenged() bool {
	return e.challenge.from != "" && e.charter().find(e.challenge.charter) == nil
}

// mayPrevail reports whether a report's charter is unknown, or stands though all
// who have not said otherwise hold this member's. A census can miss some holders.
func (e *Engine) mayPrevail(r report) bool {
	own, rival := e.charter(), e.findLink(r.charter)
	if rival == nil || own.find(r.charter) != nil || rival.at(0) != own.at(0) {
		return rival == nil
	}
	held := map[ID]*link{}
	for _, id := range e.roster.IDs() {
		if held[id] = own; id == r.from || e.dissenters[id].latest.charter == r.charter {
			held[id] = rival
		}
	}
	return chooseCharter([]*link{own, rival}, held) != own
}

// presume notes whose absence a decision rests on.
func (e *Engine) presume(r *ruling) {
	note := func(id ID) bool {
		if !e.roster.Find(id).Live() && len(e.presumed) < maxPresumed {
			e.presumed[id] = true
		}
		return true
	}
	for _, id := range r.view.trace.consulted {
		note(id)
	}
	if r.Everyone {
		e.roster.Missing(note)
	}
}

func (e *Engine) stance() wire.Stance {
	for id := range e.presumed {
		if e.roster.Find(id).Live() {
			return wire.Yields
		}
	}
	return wire.Stands
}

func (e *Engine) forgetReport(id ID) {
	delete(e.dissenters, id)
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
	rested := func(rest time.Duration) bool {
		return e.clock.Since(e.confirmedAt) >= rest || e.roster.Count() > e.confirmedAmong
	}
	inDoubt := against > with || against >= 2 && rested(doubtRest)
	switch {
	case !e.challenged() && (!inDoubt || e.estranged() && !rested(dissentRest)):
		e.censusAt = 0
	case e.censusAt == 0 && e.census == nil && e.target == nil:
		e.censusAt = e.clock.After(doubtGrace)
	}
}

func (e *Engine) tickDoubts() {
	if e.censusAt == 0 && e.challenged() {
		e.weighDoubts()
	}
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
