package agreement

import "github.com/ctconf/ct/agreement/internal/wire"

// decide passes p on the record that is held, as its initiator or sole voter.
func (e *Engine) decide(p *poll) fault {
	base := e.record
	r := e.judge(base, p.Poll)
	if r.reason != Passed || !base.takes(p.ID, p.base) || r.soleVoter(p.Initiator) != p.voter {
		return fault{Superseded, "the poll is no longer allowed"}
	}
	if p.voter == "" { // on a retry the voters may be others than before
		p.Tally = r.tally(p.Initiator, &p.votes, e.clock.Now())
		if carried, final, _ := r.verdict(p.Poll, e.clock.Now() >= p.deadline()); !carried || !final {
			return fault{Superseded, "its votes no longer carry it"}
		}
	}
	next, f := r.outcome(p.Poll)
	if next == nil {
		return f
	}
	m := &wire.State{Base: base.hash, Result: next.hash, Counter: next.counter, Silent: p.Tally.NoReply}
	if p.voter != "" {
		m.SignedPoll = p.raw
	} else {
		m.Proposal = p.proposal
		m.Votes = p.votes.Evidence(r.asks)
	}
	if len(m.Votes) > 0 && base.writtenSince(p.base, r.view.trace.reads) || e.overruled.has(next.hash) {
		return fault{Superseded, "the record changed before it was decided"}
	}
	raw := e.sender.Wrap(m)
	e.sendRepeated(raw)
	o := e.outcomeOf(p)
	if o.decisions++; o.decisions == 1 {
		o.decidedAt = e.clock.Now()
	}
	o.reads = r.view.trace.reads
	e.advanceTo(&step{base, next.hash, raw, e.clock.Now()}, next, p.Poll, true)
	return fault{}
}
