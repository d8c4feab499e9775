package agreement

import (
	"slices"
	"time"
)

const (
	// maxWatched bounds the members who announce fast. They share a budget, and
	// beyond fewWatched the loss of one takes over 3 s to notice, so those in
	// lists and maps are taken only up to that many.
	maxWatched = 8
	fewWatched = 3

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
	// probeBatch is how many IDs fit one probe.
	probeBatch = 40
)

// prober finds out who is gone.
type prober struct {
	watched  []*peer // those whom the record names
	suspects []*peer // oldest first; an entry is void once its peer is not suspected
	probeAt  instant
}

// watch follows the members whom the record names: the floor depends on them.
// One that is not live gets the benefit of the doubt until probes fail, since
// this member may be the one that was away.
func (e *Engine) watch() {
	named := e.namedMembers()
	for _, p := range e.watched {
		if !slices.Contains(named, p.ID) {
			p.watchedSince, p.expected = 0, false
		}
	}
	e.watched = e.watched[:0]
	for _, id := range named {
		p := e.peer(id)
		if p.watchedSince == 0 {
			p.watchedSince, p.expected = e.now, p.standing == stranger || p.standing == lost
			e.after(0)
		}
		e.watched = append(e.watched, p)
	}
}

// namedMembers returns the IDs that the policy's variables hold, those that
// stand alone before those in lists and maps.
func (e *Engine) namedMembers() []ID {
	var values []Value
	for _, name := range e.record.vars.names() {
		if !e.outlivesPolicy(name) {
			values = append(values, e.record.vars[name])
		}
	}
	var named []ID
	alone := len(values)
	for i := 0; i < len(values) && (len(named) < fewWatched || i < alone && len(named) < maxWatched); i++ {
		switch v := values[i]; v.Kind() {
		case KindList:
			values = append(values, v.List()...)
		case KindMap:
			entries := v.Map()
			for _, name := range entries.names() {
				values = append(values, entries[name])
			}
		case KindString:
			if id := ID(v.Text()); id.Valid() && !slices.Contains(named, id) {
				named = append(named, id)
			}
		}
	}
	return named
}

func (p *prober) watchedPresent() (n int) {
	for _, w := range p.watched {
		if w.standing == live {
			n++
		}
	}
	return n
}

func (p *peer) silentSince() instant { return max(p.heardAt, p.watchedSince) }

func (e *Engine) tickSilence() {
	for _, p := range e.watched {
		present := p.standing == live || p.expected
		if p != e.me && present && e.due(p.silentSince().add(watchedSilence*e.watchedInterval())) {
			e.suspect(p)
		}
	}
	for range e.present.Len() {
		p := e.present.Front().Value.(*peer)
		// A member that announced when the group was larger may still be
		// waiting out the longer interval.
		if !e.due(p.heardAt.add(ordinarySilence * max(p.interval, e.interval()))) {
			break
		}
		e.suspect(p)
		e.present.MoveToBack(p.place)
	}
}

// suspect probes p until it answers or is lost.
func (e *Engine) suspect(p *peer) {
	if p.suspected || p == e.me {
		return
	}
	if e.since(p.probedAt) > probeTime {
		p.probes = 0
	}
	p.suspected = true
	e.suspects = append(e.suspects, p)
	if e.probeAt == 0 {
		e.probeAt = e.after(e.suppression(probeGap))
	}
}

func (e *Engine) tickProbes() {
	probing := e.settleSuspects()
	if !e.due(e.probeAt) {
		return
	}
	if e.probeAt = 0; len(probing) == 0 {
		return
	}
	var m probeMsg
	for _, p := range probing {
		m.ids = append(m.ids, p.ID...)
		e.countProbe(p)
	}
	e.send(&m)
	e.postponeProbe()
}

// settleSuspects drops the suspects whose time is up, and returns the first
// batch of those still to be probed.
func (e *Engine) settleSuspects() (probing []*peer) {
	suspects := e.suspects
	e.suspects = nil
	for i, p := range suspects {
		if len(probing) == probeBatch {
			e.suspects = append(e.suspects, suspects[i:]...)
			break
		}
		switch {
		case !p.suspected || slices.Contains(probing, p):
			continue
		case p.probes < probeRounds:
			probing = append(probing, p)
		case e.due(max(p.probedAt.add(probeGap), p.silentSince().add(watchedSilence*e.watchedInterval()+probeTime))):
			e.drop(p, lost)
			continue
		}
		e.suspects = append(e.suspects, p)
	}
	return probing
}

func (e *Engine) postponeProbe() { e.probeAt = e.after(probeGap + e.suppression(probeGap)) }

func (e *Engine) countProbe(p *peer) {
	if !p.suspected && e.since(p.probedAt) > probeTime {
		p.probes = 0
	}
	if p.probes < probeRounds && e.since(p.probedAt) >= probeGap {
		p.probes, p.probedAt = p.probes+1, e.now
	}
}

// onProbe answers a probe, or counts it as this member's own: the answer would
// have come to everyone.
func (e *Engine) onProbe(m *probeMsg) {
	first := slices.IndexFunc(e.suspects, func(p *peer) bool { return p.suspected && p.probes < probeRounds })
	for i := range len(m.ids) / idLength {
		switch p := e.peers[ID(m.ids[i*idLength:][:idLength])]; {
		case p == e.me:
			e.answer(time.Duration(i) * ms)
		case p != nil && (p.standing == live || p.expected):
			if first >= 0 && e.suspects[first] == p && e.since(p.probedAt) >= probeGap {
				e.postponeProbe()
			}
			if e.countProbe(p); p.probes >= probeContagion {
				e.suspect(p)
			}
		}
	}
}
