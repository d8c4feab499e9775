package agreement

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// censusSteps is the fewest calls that a count takes, so that one quick
	// liar is not taken for the whole group.
	censusSteps = 3
	// censusLead is the lead, in standard deviations of an even split, at
	// which a sample speaks for the whole.
	censusLead = 4
	// A newcomer goes by what it has heard after joinPatience. A member with a
	// record to lose waits a full lap and censusPatience for the silent.
	joinPatience   = 600 * ms
	censusPatience = 2 * time.Second
	// rollbackPatience gives those who are behind time to check this member's
	// decisions, before their number can undo them.
	rollbackPatience = time.Second
	// maxHolders is how many of a record's holders are noted, to fetch it from.
	maxHolders = 16
)

// A census counts who holds which record. A record that cannot be checked step
// by step is taken only because most members hold it, never for its counter.
type census struct {
	began   timing.Instant
	steps   int
	laps    float64
	checkAt timing.Instant
	counted map[ID]report
	sources map[Hash][]byte // of the policies that the claims name
	claims  []*claim
	waiting map[ID]report // for the charters that they name
	camps   map[campKey]*camp
}

type campKey struct{ record, charter Hash }

// A camp is those who hold one record.
type camp struct {
	record  Hash
	counter uint64
	size    int
	holders []ID
	charter *link
	// Those of its holders who give way in a tie, and who have no stance.
	yielding, unstated int
	chaired            bool // the rightful chair is in it
}

func (c *camp) add(r report, n int) {
	c.size += n
	switch r.stance {
	case wire.Unstated:
		c.unstated += n
	case wire.Yields:
		c.yielding += n
	}
	if c.charter != nil && r.from == ID(c.charter.standing[VarRightfulChair].Text()) {
		c.chaired = n > 0
	}
}

// sortCamps puts the camp that stands first. A tie goes to the rightful chair,
// and then against those who decided in the others' absence. All must reckon
// alike, so where some are too old to have a stance it goes by the record alone.
func sortCamps(camps []camp) {
	stances := !slices.ContainsFunc(camps, func(c camp) bool { return c.unstated > 0 })
	slices.SortFunc(camps, func(a, b camp) int {
		return cmp.Or(cmp.Compare(b.size, a.size), trueFirst(a.chaired, b.chaired), trueFirst(stances && a.yielding == 0, stances && b.yielding == 0),
			cmp.Compare(b.counter, a.counter), bytes.Compare(a.record[:], b.record[:]))
	})
}

// A target is another camp's record, on its way to being adopted.
type target struct {
	camp
	fetched *record
	chosen  bool // a newcomer fetches the leading record before the count is over
}

func (e *Engine) beginCensus() {
	e.census = &census{began: e.clock.Now(), checkAt: e.clock.After(rollStep), counted: map[ID]report{}, waiting: map[ID]report{}, sources: map[Hash][]byte{}, camps: map[campKey]*camp{}}
	e.censusAt, e.target = 0, nil
	e.startCalling()
	if e.challenged() {
		e.noteClaim(e.challenge)
	}
	e.challenge = report{}
}

// hurried reports whether the census still needs calls at full pace.
func (e *Engine) hurried() bool {
	c := e.census
	return c.steps <= censusSteps || c.laps < 2 || !e.vouches() && e.clock.Since(c.began) < joinPatience
}

func (e *Engine) countReport(r report) {
	c := e.census
	e.noteClaim(r)
	if _, again := c.counted[r.from]; !again && !e.recentlyCalled(r.from) {
		return
	}
	c.retract(r.from)
	e.tally(r)
}

// tally puts a report in its camp, once its charter is known.
func (e *Engine) tally(r report) {
	c, charter := e.census, e.findLink(r.charter)
	if charter == nil && e.config.Version > 1 {
		c.waiting[r.from] = r
		return
	}
	if !e.hasSay(r) {
		return
	}
	c.counted[r.from] = r
	held := c.camps[campKey{r.record, r.charter}]
	if held == nil {
		held = &camp{record: r.record, counter: r.counter, charter: charter}
		c.camps[campKey{r.record, r.charter}] = held
	}
	held.add(r, 1)
	held.counter = min(held.counter, r.counter)
	if len(held.holders) < maxHolders && !slices.Contains(held.holders, r.from) {
		held.holders = append(held.holders, r.from)
	}
}

// hasSay reports whether a report's sender is a member, by the charter that it
// holds itself. Version 1 has none, and goes by this member's own knowledge.
func (e *Engine) hasSay(r report) bool {
	if e.config.Version == 1 {
		return e.record.admits(r.from) || !e.record.removed[r.from] && slices.Contains(e.config.Known, r.from) || e.removedApart(r)
	}
	if charter := e.findLink(r.charter); charter != nil && !(e.Ready() && charter == e.record.charter) {
		return charter.admits(r.from)
	}
	return e.record.admits(r.from)
}

// removedApart reports whether a report is from someone who was removed on this
// side of a partition: lately, and another member holds the same record as it does.
// The other side counts it, so unless this one does, each may find itself larger.
func (e *Engine) removedApart(r report) bool {
	if !e.record.removed[r.from] || !slices.ContainsFunc(e.steps, func(s *step) bool { return s.base.admits(r.from) }) {
		return false
	}
	for id, d := range e.dissenters {
		if d.latest.record == r.record && e.record.admits(id) {
			return true
		}
	}
	return false
}

func (c *census) retract(id ID) {
	delete(c.waiting, id)
	if r, ok := c.counted[id]; ok {
		delete(c.counted, id)
		key := campKey{r.record, r.charter}
		if c.camps[key].add(r, -1); c.camps[key].size == 0 {
			delete(c.camps, key)
		}
	}
}

// standings returns the two leading camps, of all or of those under one charter.
// Either may be empty.
func (e *Engine) standings(under *link) (first, second camp) {
	own := camp{charter: e.charter()}
	var camps []camp
	for _, c := range e.census.camps {
		switch {
		case c.record == Hash{}:
		case e.Ready() && e.supports(report{record: c.record, at: e.census.began}):
			own.size, own.yielding, own.unstated = own.size+c.size, own.yielding+c.yielding, own.unstated+c.unstated
			own.chaired = own.chaired || c.chaired
		default:
			camps = append(camps, *c)
		}
	}
	if e.vouches() && e.record.admits(e.me.ID) {
		own.add(report{from: e.me.ID, stance: e.stance()}, 1)
	}
	if own.size > 0 {
		own.record, own.counter = e.record.hash, e.record.counter
		camps = append(camps, own)
	}
	camps = slices.DeleteFunc(camps, func(c camp) bool { return under != nil && c.charter != under })
	sortCamps(camps)
	camps = append(camps, camp{}, camp{})
	return camps[0], camps[1]
}

func (e *Engine) tickCensus() {
	c := e.census
	if c == nil || !e.clock.Due(c.checkAt) {
		return
	}
	c.checkAt = e.clock.After(rollStep / 5)
	first, second := e.standings(nil)
	if !e.countIsOver(first, second) || e.awaitsCharter() && e.clock.Since(c.began) < charterPatience {
		if !e.Ready() && first.size > 0 {
			e.aimAt(first, false)
		}
		return
	}
	charter := e.charter()
	if len(c.claims) > 0 {
		charter = e.weighCharters()
		first, _ = e.standings(charter)
	}
	switch {
	case e.Ready() && charter == e.record.charter && (first.size == 0 || first.record == e.record.hash):
		e.census, e.reports, e.confirmedAt, e.confirmedAmong = nil, nil, e.clock.Now(), e.roster.Count()
	case first.size > 0:
		e.census = nil
		e.aimAt(first, true)
	case charter != nil:
		e.found(charter)
	case !e.awaitsCharter() && len(c.claims) > 0:
		e.beginCensus() // to ask for a charter again
	}
}

// found begins a sitting under a charter of which nobody holds a record.
func (e *Engine) found(charter *link) {
	e.census, e.target, e.reports = nil, nil, nil
	first, err := e.firstRecord(charter)
	if err != nil {
		e.abandonTarget()
		return
	}
	e.adopt(first)
	e.foundedAt = e.clock.Now()
}

func (e *Engine) countIsOver(first, second camp) bool {
	c := e.census
	elapsed := e.clock.Since(c.began)
	if e.stepFrom[first.record] != nil && elapsed < rollbackPatience {
		return false
	}
	lead := first.size - second.size
	if lead > 0 && lead*lead >= censusLead*censusLead*(first.size+second.size) {
		return true
	}
	if c.steps < censusSteps || c.steps == censusSteps && e.clock.Since(e.calledAt) < rollGap {
		return false
	}
	others := e.roster.Size() - 1
	if e.Ready() {
		others = e.electorate(e.record) - 1
	}
	if silent := others - len(c.counted); lead > max(silent, 0) || silent <= 0 && len(c.counted) > 0 {
		return true
	}
	if !e.vouches() {
		return elapsed >= joinPatience
	}
	return c.laps >= 1 && elapsed >= censusPatience+timing.Scale(rollStep, 1/e.rollWidth())
}

func (e *Engine) aimAt(c camp, chosen bool) {
	if e.target == nil || e.target.record != c.record {
		e.target = &target{fetched: e.recordByHash(c.record)}
	}
	e.target.camp, e.target.chosen = c, chosen
	e.pursueTarget()
}

// pursueTarget fetches what the target still lacks, or adopts it.
func (e *Engine) pursueTarget() {
	t := e.target
	switch {
	case t == nil:
	case t.fetched == nil:
		e.want(wire.Item{Blob: t.record}, t.holders...)
	case e.config.Version > 1 && !e.fits(t.fetched, t.charter):
		e.abandonTarget()
	case e.policy(t.fetched.policy) == nil:
		e.want(wire.Item{Blob: t.fetched.policy}, t.holders...)
	case !t.chosen:
	case e.policy(t.fetched.policy).err != nil:
		e.abandonTarget()
	default:
		e.target, e.reports = nil, nil
		if !e.Ready() || t.record != e.record.hash {
			// In version 1 a newcomer may never have had the first policy.
			t.fetched.charter = cmp.Or(t.charter, e.charter(), &link{})
			e.adopt(t.fetched)
		}
	}
}

// fits reports whether a record has the standing variables of a charter, and
// loads their policy if so.
func (e *Engine) fits(r *record, charter *link) bool {
	if r.charterID != charter.id || !maps.Equal(r.vars.only(charter.names), charter.standing) {
		return false
	}
	return e.loadPolicy(charter.source).err == nil
}

// targetNeeds reports whether the target waits for blob.
func (e *Engine) targetNeeds(blob Hash) bool {
	t := e.target
	return t != nil && (t.fetched == nil && blob == t.record || t.fetched != nil && blob == t.fetched.policy)
}

// abandonTarget gives up on a record that cannot be had. A member with a
// record of its own counts again if its doubts return.
func (e *Engine) abandonTarget() {
	if e.target = nil; !e.Ready() && e.census == nil {
		e.beginCensus()
	}
}
