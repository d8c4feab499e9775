package agreement

import (
	"bytes"
	"cmp"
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
	counted map[ID]Hash
	camps   map[Hash]*camp
}

// A camp is those who hold one record.
type camp struct {
	record  Hash
	counter uint64
	size    int
	holders []ID
}

// compareCamps puts the camp that stands first. Below size comes the fixed
// tie-break.
func compareCamps(a, b camp) int {
	return cmp.Or(cmp.Compare(b.size, a.size), cmp.Compare(b.counter, a.counter), bytes.Compare(a.record[:], b.record[:]))
}

// A target is another camp's record, on its way to being adopted.
type target struct {
	camp
	fetched *record
	chosen  bool // a newcomer fetches the leading record before the count is over
}

func (e *Engine) beginCensus() {
	e.census = &census{began: e.clock.Now(), checkAt: e.clock.After(rollStep), counted: map[ID]Hash{}, camps: map[Hash]*camp{}}
	e.censusAt, e.target = 0, nil
	e.startCalling()
}

// hurried reports whether the census still needs calls at full pace.
func (e *Engine) hurried() bool {
	c := e.census
	return c.steps <= censusSteps || c.laps < 2 || !e.vouches() && e.clock.Since(c.began) < joinPatience
}

func (e *Engine) countReport(r report) {
	c := e.census
	if _, again := c.counted[r.from]; !again && !(e.record.admits(r.from) && e.recentlyCalled(r.from)) {
		return
	}
	c.retract(r.from)
	c.counted[r.from] = r.record
	held := c.camps[r.record]
	if held == nil {
		held = &camp{record: r.record, counter: r.counter}
		c.camps[r.record] = held
	}
	held.size++
	held.counter = min(held.counter, r.counter)
	if len(held.holders) < maxHolders && !slices.Contains(held.holders, r.from) {
		held.holders = append(held.holders, r.from)
	}
}

func (c *census) retract(id ID) {
	if record, ok := c.counted[id]; ok {
		delete(c.counted, id)
		if c.camps[record].size--; c.camps[record].size == 0 {
			delete(c.camps, record)
		}
	}
}

// standings returns the two leading camps. Either may be empty.
func (e *Engine) standings() (first, second camp) {
	var own camp
	camps := []camp{{}, {}}
	for _, c := range e.census.camps {
		switch {
		case c.record == Hash{}:
		case e.Ready() && e.supports(report{record: c.record, at: e.census.began}):
			own.size += c.size
		default:
			camps = append(camps, *c)
		}
	}
	if e.vouches() && e.record.admits(e.me.ID) {
		own.size++
	}
	if own.size > 0 {
		own.record, own.counter = e.record.hash, e.record.counter
		camps = append(camps, own)
	}
	slices.SortFunc(camps, compareCamps)
	return camps[0], camps[1]
}

func (e *Engine) tickCensus() {
	c := e.census
	if c == nil || !e.clock.Due(c.checkAt) {
		return
	}
	c.checkAt = e.clock.After(rollStep / 5)
	first, second := e.standings()
	switch over := e.countIsOver(first, second); {
	case !over && !e.Ready() && first.size > 0:
		e.aimAt(first, false)
	case !over:
	case e.Ready() && (first.size == 0 || first.record == e.record.hash):
		e.census, e.reports, e.confirmedAt = nil, nil, e.clock.Now()
	case first.size > 0:
		e.census = nil
		e.aimAt(first, true)
	case e.genesis != nil:
		e.census, e.target = nil, nil
		e.adopt(e.genesis)
		e.foundedAt = e.clock.Now()
	}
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
	case e.policy(t.fetched.policy) == nil:
		e.want(wire.Item{Blob: t.fetched.policy}, t.holders...)
	case !t.chosen:
	case e.policy(t.fetched.policy).err != nil:
		e.abandonTarget()
	default:
		e.target, e.reports = nil, nil
		if !e.Ready() || t.record != e.record.hash {
			e.adopt(t.fetched)
		}
	}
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
