package agreement

import (
	"bytes"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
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
	wire.State
	raw       wire.Envelope
	live      bool // it came from its maker, not in a recap
	heardAt   timing.Instant
	checkAt   timing.Instant
	poll      *poll // with the votes; nil until the signatures have been checked
	overheard box   // the votes that this member heard cast
	missing   Hash  // a policy that it waits for
	doubtful  bool  // it has been found unsure
}

type finding int

const (
	sound   finding = iota
	unsound         // no member that follows the protocol made it
	unsure          // it does not hold as this member sees the others
)

func (e *Engine) onState(v wire.Envelope, m *wire.State, live bool) {
	if slices.ContainsFunc(e.pending, func(d *decision) bool { return bytes.Equal(d.raw, v) }) {
		return
	}
	d := &decision{raw: slices.Clone(v), live: live, heardAt: e.clock.Now(), checkAt: e.clock.Now()}
	wire.Decode(d.raw.Body(), &d.State) // again, so that nothing points into the caller's buffer
	if e.consider(d) {
		e.tickDecisions()
		return
	}
	if e.Ready() && live && m.Counter > e.record.counter+1 {
		e.want(wire.Item{After: e.record.hash}, senderOf(v))
	}
	e.pending = append(e.pending, d)
	for size := e.pendingSize(); len(e.pending) > maxPending || size > pendingBytes; size = e.pendingSize() {
		at := hoarder(e.pending, func(d *decision) ID { return senderOf(d.raw) })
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
		if e.clock.Since(d.heardAt) >= pendingTime || e.consider(d) {
			if d.doubtful && !e.knows(d.Result) {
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
	if e.knows(d.Result) {
		return true
	}
	base := e.record
	if rival := e.stepFrom[d.Base]; rival != nil {
		// The lower hash wins a race. A late rival belongs to another side of
		// a partition, which is for a census to weigh.
		if !d.live || d.heardAt > rival.at.Add(raceWindow) || bytes.Compare(d.Result[:], rival.result[:]) > 0 {
			return true
		}
		base = rival.base
	}
	if d.Base != base.hash || !e.clock.Due(d.checkAt) {
		return false
	}
	next, poll, found := e.check(d, base)
	d.doubtful = found == unsure
	switch found {
	case sound:
		e.advanceTo(&step{base, next.hash, d.raw, e.clock.Now()}, next, poll, d.live)
	case unsound:
		e.stats.Refused++
	case unsure:
		d.checkAt = e.clock.After(recheckGap)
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
		stale := p.votes.Len() > 0 && base.writtenSince(p.base, r.view.trace.reads)
		if next != nil && next.hash == d.Result && !stale {
			return next, p.Poll, sound
		}
	}
	if d.missing = r.missing; d.missing != (Hash{}) {
		e.want(wire.Item{Blob: d.missing}, senderOf(d.raw))
		return nil, Poll{}, unsure
	}
	if !r.view.trace.local {
		return nil, Poll{}, unsound
	}
	if !d.doubtful {
		for _, id := range r.view.trace.consulted {
			e.roster.Suspect(id)
		}
	}
	return nil, Poll{}, unsure
}

func (e *Engine) onRecap(m *wire.Recap) {
	for _, raw := range m.Decisions {
		var state wire.State
		if v, ok := e.unwrap(raw, &state); ok && !e.knows(state.Result) && e.authentic(v) {
			e.onState(v, &state, false)
		}
	}
}
