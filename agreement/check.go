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
	kept      bool // it is a link of a charter, and so may be of any sitting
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
		// A late rival belongs to another side of a partition, which is for a
		// census to weigh.
		if !d.live || d.heardAt > rival.at.Add(raceWindow) || !d.beats(rival) {
			return true
		}
		base = rival.base
	}
	if d.Base != base.hash || !e.clock.Due(d.checkAt) {
		return false
	}
	next, r, found := e.check(d, base)
	d.doubtful = found == unsure
	switch found {
	case sound:
		e.advanceTo(&step{base: base, result: next.hash, raw: d.raw}, next, d.poll, r, d.live)
	case unsound:
		e.stats.Refused++
	case unsure:
		d.checkAt = e.clock.After(recheckGap)
	}
	return found != unsure
}

// beats reports whether d wins a race: a standing decision does, and otherwise
// the lower hash.
func (d *decision) beats(rival *step) bool {
	return cmp.Or(trueFirst(d.Charter != Hash{}, rival.amends), bytes.Compare(d.Result[:], rival.result[:])) < 0
}

// check asks this member's own rules whether d leads from base to its result.
func (e *Engine) check(d *decision, base *record) (*record, *ruling, finding) {
	if d.poll == nil {
		d.poll = e.evidence(d)
	}
	p := d.poll
	if p == nil {
		return nil, nil, unsound
	}
	if !e.findRoll(p, senderOf(d.raw)) {
		return nil, nil, unsure
	}
	r := e.judge(base, p)
	if !base.takes(p, r.formal) || r.formal && r.Everyone {
		return nil, nil, unsound
	}
	if r.reason == Passed && e.borneOut(d, r) {
		next, _ := r.result(p.Poll, Reason(d.Failure))
		stale := p.votes.Len() > 0 && base.writtenSince(p.base, r.view.trace.reads)
		if next != nil && next.hash == d.Result && !stale && (next.charter == nil) == (d.Charter != Hash{}) {
			if e.amend(base, next, d.raw); next.charter != nil {
				return next, r, sound
			}
		}
	}
	if d.missing = r.missing; d.missing != (Hash{}) {
		e.want(wire.Item{Blob: d.missing}, senderOf(d.raw))
		return nil, nil, unsure
	}
	if !r.view.trace.local {
		return nil, nil, unsound
	}
	if !d.doubtful {
		for _, id := range r.view.trace.consulted {
			e.roster.Suspect(id)
		}
	}
	return nil, nil, unsure
}

func (e *Engine) onRecap(m *wire.Recap) {
	for _, raw := range m.Messages {
		var state wire.State
		var response wire.Response
		v, ok := wire.Open(raw)
		if !ok || !e.sender.Owns(v) {
			continue
		}
		if v.Key().Equal(e.me.Key) {
			e.hearOwnKey(v, false)
		}
		switch {
		case !e.recent(v):
		case v.Kind() == wire.KindState && wire.Decode(v.Body(), &state):
			if !e.knows(state.Result) && e.authentic(v) {
				e.onState(v, &state, false)
			}
		case v.Kind() == wire.KindResponse && wire.Decode(v.Body(), &response):
			e.onPassedOn(v, &response)
		}
	}
}
