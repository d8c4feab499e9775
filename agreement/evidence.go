package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// joinAllowance is how long before a poll a member must have joined for
	// its initiator to be expected to know of it.
	joinAllowance = 300 * ms
	// voteAllowance is how long before the decision a vote must have been
	// heard for the initiator to be expected to have it.
	voteAllowance = time.Second
)

// evidence returns d's poll with its votes, or nil if any of it is not what it
// claims to be. Signatures that were checked when first heard are not checked
// again.
func (e *Engine) evidence(d *decision) *poll {
	var m wire.Poll
	if d.SignedPoll != nil {
		v, ok := e.unwrap(d.SignedPoll, &m)
		if !ok || ID(m.Voter) != senderOf(d.raw) || len(d.Votes) > 0 || !e.authentic(v) {
			return nil
		}
		return newPoll(v.Key(), v.Body(), &m)
	}
	if !wire.Decode(d.Proposal, &m) || m.Voter != "" || len(d.Votes) > wire.MaxGroup {
		return nil
	}
	p := newPoll(d.raw.Key(), d.Proposal, &m)
	for _, heard := range slices.Concat(e.passed, e.polls) {
		if heard.ID == p.ID {
			p.opened, d.overheard = heard.opened, heard.votes
		}
	}
	for _, raw := range d.Votes {
		var response wire.Response
		v, ok := e.unwrap(raw, &response)
		if !ok || response.Poll != p.ID || Vote(response.Vote) == NoReply {
			return nil
		}
		id := senderOf(v)
		if heard, _ := d.overheard.Of(id); p.votes.Answered(id) || heard.Digest != HashOf(v) && !e.authentic(v) {
			return nil
		}
		p.votes.Put(id, count.Vote{Answer: count.Answer(response.Vote), Sequence: v.Sequence()})
	}
	return p
}

// carried reports whether d's votes pass its poll, and sets the poll's tally.
func (e *Engine) carried(d *decision, r *ruling) bool {
	p := d.poll
	if r.soleVoter(p.Initiator) != p.voter {
		return false
	}
	if p.voter != "" {
		p.Tally = Tally{Yes: len(r.Voters)}
		return r.asks(p.voter)
	}
	if r.Rule == PassAlways {
		return true
	}
	// Who should have voted, and whether the time was up, is as this member
	// saw it. One that never heard the poll cannot vouch for the time.
	cutoff, expired := d.heardAt, false
	if p.opened != 0 {
		cutoff, expired = p.opened, d.heardAt >= p.opened.Add(r.Timeout-min(closingPatience, r.Timeout/4))
	}
	cutoff = cutoff.Add(-joinAllowance)
	counted := p.Poll
	counted.Tally = r.tally(p.Initiator, &p.votes, cutoff)
	r.view.trace.local = r.view.trace.local || r.Everyone || counted.Tally.NoReply > 0

	// The initiator's count of the silent goes into the record, so it must be
	// near this member's own.
	p.Tally = counted.Tally
	p.Tally.NoReply = d.Silent
	slack := 2 + (count.Tally(p.Tally).Cast()+d.Silent)/10
	if d.Silent < counted.Tally.NoReply-slack || d.Silent > r.tally(p.Initiator, &p.votes, e.clock.Now()).NoReply+slack {
		return false
	}
	if carried, final, err := r.verdict(counted, expired); !carried || !final || err != nil {
		return false
	}
	// The initiator gains nothing by leaving out votes that this member heard.
	all := p.votes.With(&d.overheard, d.heardAt.Add(-voteAllowance))
	carried, err := r.rule(counted)(count.Tally(r.tally(p.Initiator, all, cutoff)))
	return carried && err == nil
}
