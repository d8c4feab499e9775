package agreement

import (
	"bytes"
	"slices"
	"time"
)

const (
	// raceWindow is how long a decision can be displaced by another on the
	// same base. It covers a decision's repeats.
	raceWindow = time.Second
	// A decision that may only have come early is checked again each
	// recheckGap, for pendingTime.
	recheckGap  = 100 * ms
	pendingTime = 3 * time.Second
	// maxPending and pendingBytes bound the decisions that wait.
	maxPending   = 64
	pendingBytes = 4 << 20
)

// A decision is a state message that has not been applied yet.
type decision struct {
	stateMsg
	raw       envelope
	live      bool // it came from its maker, not in a recap
	heardAt   instant
	checkAt   instant
	poll      *poll       // with the votes; nil until the signatures have been checked
	overheard map[ID]vote // the votes that this member heard cast
	missing   Hash        // a policy that it waits for
	doubtful  bool        // it has been found unsure
}

type finding int

const (
	sound   finding = iota
	unsound         // no member that follows the protocol made it
	unsure          // it does not hold as this member sees the others
)

func (e *Engine) onState(v envelope, m *stateMsg, live bool) {
	if slices.ContainsFunc(e.pending, func(d *decision) bool { return bytes.Equal(d.raw, v) }) {
		return
	}
	d := &decision{raw: slices.Clone(v), live: live, heardAt: e.now, checkAt: e.now}
	decode(d.raw.body(), &d.stateMsg) // again, so that nothing points into the caller's buffer
	if e.consider(d) {
		e.tickDecisions()
		return
	}
	if e.Ready() && live && m.counter > e.record.counter+1 {
		e.want(item{after: e.record.hash}, v.sender())
	}
	e.pending = append(e.pending, d)
	for size := e.pendingSize(); len(e.pending) > maxPending || size > pendingBytes; size = e.pendingSize() {
		at := hoarder(e.pending, func(d *decision) ID { return d.raw.sender() })
		e.pending = slices.Delete(e.pending, at, at+1)
	}
}

func (e *Engine) pendingSize() (size int) {
	for _, d := range e.pending {
		size += len(d.raw)
	}
	return size
}

func (e *Engine) tickDecisions() {
	for i := 0; i < len(e.pending); i++ {
		d, before := e.pending[i], e.record
		if e.since(d.heardAt) >= pendingTime || e.consider(d) {
			if d.doubtful && !e.knows(d.result) {
				e.stats.Refused++
			}
			e.pending = slices.Delete(e.pending, i, i+1)
			if i--; e.record != before {
				i = -1 // one that was passed over may follow now
			}
		}
	}
}

// consider applies d if it can, and reports whether that is the end of it.
func (e *Engine) consider(d *decision) (done bool) {
	if !e.Ready() {
		return false
	}
	if e.knows(d.result) {
		return true
	}
	base := e.record
	if rival := e.stepFrom[d.base]; rival != nil {
		// The lower hash wins a race. A late rival belongs to another side of
		// a partition, which is for a census to weigh.
		if !d.live || d.heardAt > rival.at.add(raceWindow) || bytes.Compare(d.result[:], rival.result[:]) > 0 {
			return true
		}
		base = rival.base
	}
	if d.base != base.hash || !e.due(d.checkAt) {
		return false
	}
	next, poll, found := e.check(d, base)
	d.doubtful = found == unsure
	switch found {
	case sound:
		e.advanceTo(&step{base, next.hash, d.raw, e.now}, next, poll, d.live)
	case unsound:
		e.stats.Refused++
	case unsure:
		d.checkAt = e.after(recheckGap)
	}
	return found != unsure
}

// check asks this member's own rules whether d leads from base to its result.
func (e *Engine) check(d *decision, base *record) (*record, Poll, finding) {
	if d.poll == nil {
		d.poll = e.evidence(d)
	}
	p := d.poll
	if p == nil || !base.takes(p.ID, p.base) {
		return nil, Poll{}, unsound
	}
	r := e.judge(base, p.Poll)
	if r.reason == Passed && e.carried(d, r) {
		next, _ := r.outcome(p.Poll)
		stale := len(p.votes) > 0 && base.writtenSince(p.base, r.view.trace.reads)
		if next != nil && next.hash == d.result && !stale {
			return next, p.Poll, sound
		}
	}
	if d.missing = r.missing; d.missing != (Hash{}) {
		e.want(item{blob: d.missing}, d.raw.sender())
		return nil, Poll{}, unsure
	}
	if !r.view.trace.local {
		return nil, Poll{}, unsound
	}
	if !d.doubtful {
		for _, id := range r.view.trace.consulted {
			e.suspect(e.peer(id))
		}
	}
	return nil, Poll{}, unsure
}

func (e *Engine) onRecap(m *recapMsg) {
	for _, raw := range m.decisions {
		var state stateMsg
		if v, ok := e.unwrap(raw, &state); ok && !e.knows(state.result) && e.authentic(v) {
			e.onState(v, &state, false)
		}
	}
}
