package agreement

import "github.com/ctconf/ct/agreement/internal/wire"

// decide ends p with a decision on the record that is held. Only a formal ballot
// can end with another reason than Passed.
func (e *Engine) decide(p *poll, reason Reason) fault {
	base := e.record
	r := e.judge(base, p)
	if r.reason != Passed || !base.takes(p, r.formal) || r.soleVoter(p.Initiator) != p.voter || p.voter != "" && !r.asks(p.voter) {
		return fault{Superseded, "the poll is no longer allowed"}
	}
	if p.voter == "" { // on a retry the voters may be others than before
		p.Tally = r.tally(p.Initiator, &p.votes, e.clock.Now())
		if carried, final, _ := r.verdict(p.Poll, e.clock.Now() >= p.deadline()); !r.formal && (!carried || !final) {
			return fault{Superseded, "its votes no longer carry it"}
		}
	}
	next, f := r.result(p.Poll, reason)
	if next == nil {
		return f
	}
	amends := next.charter == nil
	if amends && base.charter.size > maxCharter {
		return fault{NotAllowed, errCharterFull.Error()}
	}
	if (r.Everyone && r.Rule != Unanimous) || amends && (r.Everyone || r.Rule == Custom) {
		if f := e.outOfReach(&p.votes); f.reason != Passed {
			return f
		}
	}
	m := &wire.State{Base: base.hash, Result: next.hash, Counter: next.counter, Silent: p.Tally.NoReply, Failure: string(reason)}
	if p.voter != "" || r.formal {
		m.SignedPoll = p.raw
	} else {
		m.Proposal = p.proposal
	}
	if p.voter == "" {
		m.Votes = p.votes.Evidence(r.asks)
	}
	if len(m.Votes) > 0 && base.writtenSince(p.base, r.view.trace.reads) || e.overruled.has(next.hash) {
		return fault{Superseded, "the record changed before it was decided"}
	}
	if amends {
		m.Charter = next.charterID
	}
	raw := e.sender.Wrap(m)
	if e.amend(base, next, raw); next.charter == nil {
		return fault{NotAllowed, "only a member may make a standing decision"}
	}
	e.sendRepeated(raw)
	o := e.outcomeOf(p)
	if o.decisions++; o.decisions == 1 {
		o.decidedAt = e.clock.Now()
	}
	o.reads = r.view.trace.reads
	e.advanceTo(&step{base: base, result: next.hash, raw: raw}, next, p, r, true)
	return fault{}
}
