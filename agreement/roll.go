package agreement

import (
	"math"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// A roll call asks about rollSlice members each rollStep: 480 packets a
	// second at most, however large the group and however many are asking.
	rollSlice = presence.SmallGroup
	rollStep  = 50 * ms
	// rollGap is the least time between two calls that are heeded.
	rollGap = 35 * ms
	// rollMemory is how many calls back an answer may be to.
	rollMemory = 8
	// rollLapse is the pause after which the next call begins a new lap.
	rollLapse = time.Second

	// A newcomer goes on calling, one step in fillSlowdown, until it has heard
	// everyone or has made fillLimit calls.
	fillSlowdown = 4
	fillLimit    = 100
)

// rollCall samples the group. It serves the census, and fills a newcomer's
// roster. One member's call does for all who are listening.
type rollCall struct {
	calls    []wire.Roll    // the latest that were heeded, oldest first
	callAt   timing.Instant // when this member makes the next
	calledAt timing.Instant // when anyone made the last
	fill     int            // calls for which this member still wants to hear everyone
	filled   float64        // laps since it began to
	handAt   timing.Instant // when a call last made it repeat its personal variables
}

// rollWidth is the share of the circle that one call covers.
func (e *Engine) rollWidth() float64 { return min(1, rollSlice/float64(e.roster.Size())) }

// called reports whether the call asks for id. Nobody can choose their own
// place, so a minority cannot pack the sample.
func (e *Engine) called(m wire.Roll, id ID) bool {
	place := wire.Mix(m.Nonce, string(id), 0)
	return float64(place-m.From) <= e.rollWidth()*math.MaxUint64
}

func (e *Engine) recentlyCalled(id ID) bool {
	return e.clock.Since(e.calledAt) < rollLapse && slices.ContainsFunc(e.calls, func(m wire.Roll) bool { return e.called(m, id) })
}

// startCalling has this member call the roll, unless another does so first.
func (e *Engine) startCalling() { e.callAt = e.clock.After(e.clock.Suppression(rollGap)) }

// fillRoster has this member call the roll slowly, until it has heard everyone.
func (e *Engine) fillRoster() {
	e.fill, e.filled = fillLimit, 0
	e.callAt = e.clock.After(fillSlowdown*rollStep + e.clock.Suppression(rollStep))
}

func (e *Engine) wantsRoll() bool {
	return e.census != nil || e.fill > 0 && (e.filled < 1 || e.roster.Count() < e.roster.Size())
}

func (e *Engine) tickRollCall() {
	if !e.wantsRoll() {
		e.callAt, e.fill = 0, 0
	}
	if !e.clock.Due(e.callAt) {
		return
	}
	m := wire.Roll{Nonce: e.clock.Random.Uint64()}
	if width := e.rollWidth(); width < 1 && e.clock.Since(e.calledAt) < rollLapse {
		last := e.calls[len(e.calls)-1]
		m = wire.Roll{Nonce: last.Nonce, From: last.From + uint64(width*math.MaxUint64)}
	}
	e.send(&m)
	e.heed(m)
}

func (e *Engine) onRoll(m *wire.Roll) {
	if e.clock.Since(e.calledAt) >= rollGap {
		e.heed(*m)
	} else {
		e.scheduleCall() // there are rivals, and perhaps more than were reckoned with
	}
}

func (e *Engine) scheduleCall() {
	if !e.wantsRoll() {
		return
	}
	if e.atTheDoor() && e.rivals >= crowdSigns {
		e.callAt = e.clock.After(fillSlowdown*rollStep + e.clock.Within(crowdTime))
		return
	}
	pause := fillSlowdown * rollStep
	if e.census != nil && e.hurried() {
		pause = rollStep
	}
	// Suppression slows a lone caller, so its window is only as wide as the
	// rivals need. Keys that have not announced are other newcomers calling.
	window := min(rollStep, time.Duration(e.roster.Size())*ms+time.Duration(e.roster.Absent())*rollStep/4)
	e.callAt = e.clock.After(pause - rollStep/10 - e.clock.Since(e.calledAt) + e.clock.Suppression(max(window, rollStep/5)))
}

func (e *Engine) heed(m wire.Roll) {
	e.calls = append(e.calls[max(0, len(e.calls)-rollMemory+1):], m)
	e.calledAt = e.clock.Now()
	if e.fill > 0 {
		e.fill--
		e.filled += e.rollWidth()
	}
	if e.census != nil {
		e.census.steps++
		e.census.laps += e.rollWidth()
	}
	e.scheduleCall()
	switch {
	case !e.roster.Announced(): // not yet part of the size that sets the slice
	case e.called(m, e.me.ID):
		e.roster.Answer(e.clock.Within(min(rollStep, time.Duration(e.roster.Size()-1)*ms)))
	case e.me.Personal != "" && e.clock.Since(e.handAt) >= rollLapse:
		// A newcomer needs the queue sooner than it needs the roster.
		e.handAt = e.clock.Now()
		e.roster.AnnounceIn(e.clock.Within(max(rollLapse/4, time.Duration(len(e.personals.of))*time.Second/presence.HelloRate)))
	}
}
