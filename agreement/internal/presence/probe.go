package presence

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// A member is probed once it has been silent for this many of its
	// intervals. At 10% loss that befalls a live speaker every seven hours.
	watchedSilence  = 5
	ordinarySilence = 6

	// It is lost when this many probes, at least probeGap apart, have gone
	// unanswered, and no sooner than probeTime after a watched member would
	// have been probed.
	probeRounds = 8
	probeGap    = 55 * ms
	probeTime   = 750 * ms

	// probeContagion is how many unanswered probes by others make this member
	// doubt too. With fewer, those who miss an answer keep a large group
	// probing for ever.
	probeContagion = 3
)

// prober finds out who is gone.
type prober[ID ~string] struct {
	watched  []*Peer[ID] // those whom the record names
	suspects []*Peer[ID] // oldest first; an entry is void once its peer is not suspected
	probeAt  timing.Instant
}

// Watch follows the members whom the record names: the floor depends on them.
// One that is not live gets the benefit of the doubt until probes fail, since
// this member may be the one that was away.
func (r *Roster[ID]) Watch(named []ID) {
	for _, p := range r.watched {
		if !slices.Contains(named, p.ID) {
			p.watchedSince, p.expected = 0, false
		}
	}
	r.watched = r.watched[:0]
	for _, id := range named {
		p := r.peer(id)
		if p.watchedSince == 0 {
			p.watchedSince, p.expected = r.clock.Now(), p.state == stranger || p.state == lost
			r.clock.After(0)
		}
		r.watched = append(r.watched, p)
	}
}

func (p *prober[ID]) watchedPresent() (n int) {
	for _, w := range p.watched {
		if w.state == live {
			n++
		}
	}
	return n
}

func (p *Peer[ID]) silentSince() timing.Instant { return max(p.heardAt, p.watchedSince) }

func (r *Roster[ID]) tickSilence() {
	if r.present.Len() > 0 && len(r.suspects) == 0 && r.clock.Due(r.lastHeard.Add(totalSilence)) {
		r.suspect(r.present.Back().Value.(*Peer[ID]))
	}
	for _, p := range r.watched {
		if p != r.Me && p.Present() && r.clock.Due(p.silentSince().Add(watchedSilence*r.watchedInterval())) {
			r.suspect(p)
		}
	}
	for range r.present.Len() {
		p := r.present.Front().Value.(*Peer[ID])
		// A member that announced when the group was larger may still be
		// waiting out the longer interval.
		if !r.clock.Due(p.heardAt.Add(ordinarySilence * max(p.interval, r.Interval()))) {
			break
		}
		r.suspect(p)
		r.present.MoveToBack(p.place)
	}
}

// Suspect probes a member until it answers or is lost.
func (r *Roster[ID]) Suspect(id ID) { r.suspect(r.peer(id)) }

func (r *Roster[ID]) suspect(p *Peer[ID]) {
	if p.suspected || p == r.Me {
		return
	}
	if r.clock.Since(p.probedAt) > probeTime {
		p.probes = 0
	}
	p.suspected = true
	r.suspects = append(r.suspects, p)
	if r.probeAt == 0 {
		r.probeAt = r.clock.After(r.clock.Suppression(probeGap))
	}
}

// Probe looks for members who have fallen silent, and drops those whose time is
// up. It returns the probe to send now, or nil.
func (r *Roster[ID]) Probe() *wire.Probe {
	r.tickSilence()
	probing := r.settleSuspects()
	if !r.clock.Due(r.probeAt) {
		return nil
	}
	if r.probeAt = 0; len(probing) == 0 {
		return nil
	}
	if witness := r.witness(); witness != nil {
		r.suspect(witness)
	}
	var m wire.Probe
	for _, p := range probing {
		m.IDs = append(m.IDs, p.ID...)
		r.countProbe(p)
	}
	r.postponeProbe()
	return &m
}

// settleSuspects drops the suspects whose time is up, and returns the first
// batch of those still to be probed.
func (r *Roster[ID]) settleSuspects() (probing []*Peer[ID]) {
	suspects := r.suspects
	r.suspects = nil
	for i, p := range suspects {
		if len(probing) == wire.MaxProbed {
			r.suspects = append(r.suspects, suspects[i:]...)
			break
		}
		switch {
		case !p.suspected || slices.Contains(probing, p):
			continue
		case p.probes < probeRounds:
			probing = append(probing, p)
		case r.clock.Due(max(p.probedAt.Add(probeGap), p.silentSince().Add(watchedSilence*r.watchedInterval()+probeTime))):
			r.checkContact(p)
			r.drop(p, lost)
			continue
		}
		r.suspects = append(r.suspects, p)
	}
	return probing
}

func (r *Roster[ID]) postponeProbe() {
	r.probeAt = r.clock.After(probeGap + r.clock.Suppression(probeGap))
}

func (r *Roster[ID]) countProbe(p *Peer[ID]) {
	if !p.suspected && r.clock.Since(p.probedAt) > probeTime {
		p.probes = 0
	}
	if p.probes < probeRounds && r.clock.Since(p.probedAt) >= probeGap {
		p.probes, p.probedAt = p.probes+1, r.clock.Now()
	}
}

// HearProbe answers a probe, or counts it as this member's own: the answer would
// have come to everyone.
func (r *Roster[ID]) HearProbe(m *wire.Probe) {
	first := slices.IndexFunc(r.suspects, func(p *Peer[ID]) bool { return p.suspected && p.probes < probeRounds })
	for i := range len(m.IDs) / wire.IDLength {
		switch p := r.peers[ID(m.IDs[i*wire.IDLength:][:wire.IDLength])]; {
		case p == r.Me:
			r.Answer(time.Duration(i) * ms)
		case p.Present():
			if first >= 0 && r.suspects[first] == p && r.clock.Since(p.probedAt) >= probeGap {
				r.postponeProbe()
			}
			if r.countProbe(p); p.probes >= probeContagion {
				r.suspect(p)
			}
		}
	}
}
