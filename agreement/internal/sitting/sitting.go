// Package sitting keeps what was recorded in an earlier sitting of a session
// from having any effect.
//
// Every message carries a random number, its sender's sitting, and a member
// takes only those that carry its own. Each member starts in a sitting of its
// own making. It moves to a greater one only on a welcome that names the one it
// is in, which nobody can have recorded before.
package sitting

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// A sitting is, from the top: two bits of rank, a quarter of its maker's epoch,
// and 32 random bits. So a running conference outranks a member who began alone,
// who outranks a newcomer; and today outranks last week.
const (
	settled   = 1 << 63 // it has had two members
	founded   = 1 << 62 // it has a record
	rank      = settled | founded
	epochBits = (founded - 1) &^ (1<<32 - 1)
)

const (
	ms = time.Millisecond
	// formerTime is how long messages from the sitting that was left still count.
	formerTime = 2 * time.Second
	// A welcome waits out a suppression timer of windowEach for each member
	// who may be about to send one, and of maxWindow at most.
	windowEach = 5 * ms
	maxWindow  = 120 * ms
	// A sitting that does not come over is welcomed again after restEach for
	// each time so far, and after maxRest at most. It may be a recording.
	restEach = 20 * ms
	maxRest  = 2 * time.Second
	// perWelcome keeps a welcome within one datagram.
	perWelcome = 120
	maxCallers = 8 * perWelcome
)

// A Door admits the messages of one sitting, and welcomes others into it.
type Door struct {
	clock    *timing.Clock
	own      uint64
	earliest uint64 // the epoch bits of the earliest sitting that this member has shared
	former   uint64
	movedAt  timing.Instant

	callers  []uint64 // lesser sittings that are to be welcomed
	calledAt timing.Instant
	share    float64 // this member's place in the suppression window
	welcomed map[uint64]welcome
}

type welcome struct {
	times int
	at    timing.Instant
}

// New returns the door of a new sitting.
func New(clock *timing.Clock, epoch uint32) *Door {
	own := uint64(epoch/4)<<32 | uint64(clock.Random.Uint32())
	return &Door{clock: clock, own: own, earliest: own & epochBits, welcomed: map[uint64]welcome{}}
}

// Own returns the sitting that this member is in.
func (d *Door) Own() uint64 { return d.own }

// Rank raises the sitting's rank for a member who holds a record, and knows of
// so many members.
func (d *Door) Rank(members int) {
	if d.own |= founded; members > 1 {
		d.own |= settled
	}
}

// Newcomer reports whether a sitting is that of a member who is looking for one.
func Newcomer(sitting uint64) bool { return sitting&rank == 0 }

func same(a, b uint64) bool { return a|rank == b|rank }

// Admits reports whether a message that carries sitting counts.
func (d *Door) Admits(sitting uint64) bool {
	return same(sitting, d.own) || same(sitting, d.former) && d.clock.Since(d.movedAt) < formerTime
}

// Recent reports whether a message that a member passes on may be of this
// sitting, or of one that has merged with it.
func (d *Door) Recent(sitting uint64) bool { return sitting&epochBits >= d.earliest }

// Hear notes a message from any sitting. A lesser one is due a welcome.
func (d *Door) Hear(sitting uint64) {
	last := d.welcomed[sitting]
	if sitting > d.own || same(sitting, d.own) || len(d.callers) == maxCallers || slices.Contains(d.callers, sitting) ||
		d.clock.Since(last.at) < min(maxRest, time.Duration(last.times)*restEach) {
		return
	}
	if len(d.callers) == 0 {
		d.calledAt, d.share = d.clock.After(0), d.clock.Random.Float64()
	}
	d.callers = append(d.callers, sitting)
}

// Welcome returns the welcome to send now, or nil. members is how many others
// may have heard the same callers.
func (d *Door) Welcome(members int) *wire.Welcome {
	window := min(maxWindow, time.Duration(members+len(d.callers))*windowEach)
	if len(d.callers) == 0 || !d.clock.Due(d.calledAt.Add(timing.Bunched(window, d.share))) {
		return nil
	}
	var m wire.Welcome
	for _, sitting := range d.callers[:min(len(d.callers), perWelcome)] {
		m.Sittings = binary.BigEndian.AppendUint64(m.Sittings, sitting)
	}
	d.standDown(&m)
	d.clock.After(0) // for any that did not fit
	return &m
}

// HearWelcome takes a welcome from a sitting, and reports whether this member
// has moved there. authentic is asked only if it would.
func (d *Door) HearWelcome(from uint64, m *wire.Welcome, authentic func() bool) (moved bool) {
	if from < d.own && !same(from, d.own) {
		return false
	}
	if named := d.standDown(m); !named || same(from, d.own) || !authentic() {
		return false
	}
	d.former, d.own, d.movedAt = d.own, from, d.clock.Now()
	d.earliest = min(d.earliest, from&epochBits)
	return true
}

// standDown leaves those whom m welcomes to its sender, and reports whether
// this member is one of them.
func (d *Door) standDown(m *wire.Welcome) (named bool) {
	if len(d.welcomed) > 2*maxCallers {
		clear(d.welcomed)
	}
	for b := range slices.Chunk(m.Sittings, 8) {
		sitting := binary.BigEndian.Uint64(b)
		named = named || same(sitting, d.own)
		if at := slices.Index(d.callers, sitting); at >= 0 {
			d.callers = slices.Delete(d.callers, at, at+1)
			d.welcomed[sitting] = welcome{d.welcomed[sitting].times + 1, d.clock.Now()}
		}
	}
	return named
}
