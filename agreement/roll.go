package agreement

import (
	"encoding/binary"
	"math"
	"slices"
	"time"
)

const (
	// A roll call asks about rollSlice members each rollStep: 480 packets a
	// second at most, however large the group and however many are asking.
	rollSlice = smallGroup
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
	calls    []rollMsg // the latest that were heeded, oldest first
	callAt   instant   // when this member makes the next
	calledAt instant   // when anyone made the last
	fill     int       // calls for which this member still wants to hear everyone
	filled   float64   // laps since it began to
	handAt   instant   // when a call last made it repeat its personal variables
}

// rollWidth is the share of the circle that one call covers.
func (e *Engine) rollWidth() float64 { return min(1, rollSlice/float64(e.size())) }

// called reports whether the call asks for id. Nobody can choose their own
// place, so a minority cannot pack the sample.
func (e *Engine) called(m rollMsg, id ID) bool {
	place := mix(m.nonce, id, 0)
	return float64(place-m.from) <= e.rollWidth()*math.MaxUint64
}

func (e *Engine) recentlyCalled(id ID) bool {
	return e.since(e.calledAt) < rollLapse && slices.ContainsFunc(e.calls, func(m rollMsg) bool { return e.called(m, id) })
}

// mix hashes its arguments to a number that cannot be foreseen without salt.
func mix(salt uint64, id ID, extra byte) uint64 {
	buf := binary.BigEndian.AppendUint64(make([]byte, 0, 8+idLength+1), salt)
	sum := HashOf(append(append(buf, id...), extra))
	return binary.BigEndian.Uint64(sum[:])
}

// startCalling has this member call the roll, unless another does so first.
func (e *Engine) startCalling() { e.callAt = e.after(e.suppression(rollGap)) }

func (e *Engine) wantsRoll() bool {
	return e.census != nil || e.fill > 0 && (e.filled < 1 || e.count() < e.size())
}

func (e *Engine) tickRollCall() {
	if !e.wantsRoll() {
		e.callAt, e.fill = 0, 0
	}
	if !e.due(e.callAt) {
		return
	}
	m := rollMsg{nonce: e.random.Uint64()}
	if width := e.rollWidth(); width < 1 && e.since(e.calledAt) < rollLapse {
		last := e.calls[len(e.calls)-1]
		m = rollMsg{last.nonce, last.from + uint64(width*math.MaxUint64)}
	}
	e.send(&m)
	e.heed(m)
}

func (e *Engine) onRoll(m *rollMsg) {
	if e.since(e.calledAt) >= rollGap {
		e.heed(*m)
	} else {
		e.scheduleCall() // there are rivals, and perhaps more than were reckoned with
	}
}

func (e *Engine) scheduleCall() {
	if !e.wantsRoll() {
		return
	}
	pause := fillSlowdown * rollStep
	if e.census != nil && e.hurried() {
		pause = rollStep
	}
	// Suppression slows a lone caller, so its window is only as wide as the
	// rivals need. Keys that have not announced are other newcomers calling.
	window := min(rollStep, time.Duration(e.size())*ms+time.Duration(e.absent.Len())*rollStep/4)
	e.callAt = e.after(pause - rollStep/10 - e.since(e.calledAt) + e.suppression(max(window, rollStep/5)))
}

func (e *Engine) heed(m rollMsg) {
	e.calls = append(e.calls[max(0, len(e.calls)-rollMemory+1):], m)
	e.calledAt = e.now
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
	case !e.announced: // not yet part of the size that sets the slice
	case e.called(m, e.me.ID):
		e.answer(e.within(min(rollStep, time.Duration(e.size()-1)*ms)))
	case e.me.personal != nil && e.since(e.handAt) >= rollLapse:
		// A newcomer needs the queue sooner than it needs the roster.
		e.handAt = e.now
		e.announceIn(e.within(max(rollLapse/4, time.Duration(len(e.withPersonal))*time.Second/helloRate)))
	}
}
