package presence

import (
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
)

const (
	// witnessSilence is how long this member hears nobody, while it probes
	// someone, before it asks a second member as well.
	witnessSilence = 200 * ms
	// totalSilence is how long it hears nobody before it asks at all: longer
	// than the one other member of a pair leaves between its alives.
	totalSilence = 2 * time.Second
	// missingTime is how long those who fell silent are still reckoned with.
	missingTime = time.Minute
)

// contact tells the loss of another member from this member's own outage.
type contact struct {
	lastHeard timing.Instant // from anyone
	cutAt     timing.Instant // zero unless this member is cut off
	backAt    timing.Instant
}

// CutOff reports whether this member has lost someone without a goodbye, and
// has heard nobody at all since it began to ask.
func (r *Roster[ID]) CutOff() bool { return r.cutAt != 0 }

// BackAt is when this member entered, or was last cut off.
func (r *Roster[ID]) BackAt() timing.Instant { return r.backAt }

// InTouch reports whether p has announced itself as lately as it should have.
// That fails long before p is lost. p may be nil.
func (r *Roster[ID]) InTouch(p *Peer[ID]) bool {
	return p == r.Me || p.Live() && r.clock.Since(p.heardAt) < 2*max(p.interval, r.Interval())
}

// Missing yields those who were lost lately, or since this member was cut off.
// They may be carrying on elsewhere.
func (r *Roster[ID]) Missing(yield func(ID) bool) {
	since := r.clock.Now().Add(-missingTime)
	if r.CutOff() {
		since = min(since, r.cutAt)
	}
	for at := r.absent.Front(); at != nil; at = at.Next() {
		// One that spoke only once was part of a flood.
		if p := at.Value.(*Peer[ID]); p.state == lost && p.lostAt >= since && p.heard > 1 && !yield(p.ID) {
			return
		}
	}
}

// witness returns a member whose answer would show that the fault is not at
// this end, if one is needed.
func (r *Roster[ID]) witness() *Peer[ID] {
	for at := r.present.Back(); at != nil && r.clock.Since(r.lastHeard) > witnessSilence; at = at.Prev() {
		if p := at.Value.(*Peer[ID]); !p.suspected {
			return p
		}
	}
	return nil
}

// checkContact is called as p is about to be lost.
func (r *Roster[ID]) checkContact(p *Peer[ID]) {
	if p.heard > 0 && p.state != left && !r.CutOff() && r.clock.Since(r.lastHeard) > probeTime {
		r.cutAt = r.clock.Now()
	}
}

// regainContact gives the watched members who were lost in an outage the
// benefit of the doubt again.
func (r *Roster[ID]) regainContact() {
	if r.lastHeard = r.clock.Now(); !r.CutOff() {
		return
	}
	for _, p := range r.watched {
		if p.state == lost && p.lostAt >= r.cutAt {
			p.watchedSince, p.expected = r.clock.Now(), true
		}
	}
	r.cutAt, r.backAt = 0, r.clock.After(0)
}
