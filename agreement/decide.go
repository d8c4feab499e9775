package agreement

import (
	"maps"
	"slices"
)

// decide passes p on the record that is held, as its initiator or sole voter.
func (e *Engine) decide(p *poll) fault {
	base := e.record
	r := e.judge(base, p.Poll)
	if r.reason != Passed || !base.takes(p.ID, p.base) || r.soleVoter(p.Initiator) != p.voter {
		return fault{Superseded, "the poll is no longer allowed"}
	}
	if p.voter == "" { // on a retry the voters may be others than before
		p.Tally = r.tally(p.Initiator, p.votes, e.now)
		if carried, final, _ := r.verdict(p.Poll, e.now >= p.deadline()); !carried || !final {
			return fault{Superseded, "its votes no longer carry it"}
		}
	}
	next, f := r.outcome(p.Poll)
	if next == nil {
		return f
	}
	m := &stateMsg{base: base.hash, result: next.hash, counter: next.counter, silent: p.Tally.NoReply}
	if p.voter != "" {
		m.signedPoll = p.raw
	} else {
		m.proposal = p.proposal
		for _, id := range slices.Sorted(maps.Keys(p.votes)) {
			if v := p.votes[id]; v.answer != NoReply && r.asks(id) {
				m.votes = append(m.votes, v.raw)
			}
		}
	}
	if len(m.votes) > 0 && base.writtenSince(p.base, r.view.trace.reads) || e.overruled.has(next.hash) {
		return fault{Superseded, "the record changed before it was decided"}
	}
	raw := e.sign(m)
	e.sendRepeated(raw)
	o := e.outcomeOf(p)
	if o.decisions++; o.decisions == 1 {
		o.decidedAt = e.now
	}
	o.reads = r.view.trace.reads
	e.advanceTo(&step{base, next.hash, raw, e.now}, next, p.Poll, true)
	return fault{}
}
