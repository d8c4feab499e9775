package agreement

import (
	"time"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/timing"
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
	var p *poll
	if d.SignedPoll != nil {
		v, ok := e.unwrap(d.SignedPoll, &m)
		if !ok || m.Voter != "" && (ID(m.Voter) != senderOf(d.raw) || len(d.Votes) > 0) || !d.kept && !e.recent(v) || !e.authentic(v) {
			return nil
		}
		p = newPoll(v.Key(), v.Body(), &m)
		p.raw = v
	} else if wire.Decode(d.Proposal, &m) && m.Voter == "" {
		p = newPoll(d.raw.Key(), d.Proposal, &m)
	}
	if p == nil || len(d.Votes) > wire.MaxGroup {
		return nil
	}
	if heard := e.knownPoll(p.ID); heard != nil {
		if p.roll, d.overheard = heard.roll, heard.votes; heard.shown {
			p.opened = heard.opened
		}
	}
	for _, raw := range d.Votes {
		var response wire.Response
		v, ok := e.unwrap(raw, &response)
		if !ok || response.Poll != p.ID || Vote(response.Vote) == NoReply || !d.kept && !e.recent(v) {
			return nil
		}
		id := senderOf(v)
		if heard, _ := d.overheard.Of(id); p.votes.Answered(id) || heard.Digest != HashOf(v) && !e.authentic(v) {
			return nil
		}
		p.votes.Put(id, count.Vote{Answer: count.Answer(response.Vote), Sequence: v.Sequence(), Raw: v})
	}
	return p
}

// borneOut reports whether d's votes end its poll as it says, and sets the poll's
// tally.
func (e *Engine) borneOut(d *decision, r *ruling) bool {
	p := d.poll
	if r.soleVoter(p.Initiator) != p.voter {
		return false
	}
	if r.formal {
		return e.ballotBorneOut(d, r)
	}
	if d.Failure != "" || p.voter == "" && d.SignedPoll != nil {
		return false
	}
	if p.voter != "" {
		p.Tally = Tally{Yes: len(r.Voters)}
		return r.asks(p.voter)
	}
	if r.Rule == PassAlways {
		return true
	}
	cutoff, expired := d.asSeen(r)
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

// asSeen returns by when a member must have joined to have a vote, and whether
// the time was up, as this member saw it. One that never heard the poll cannot
// vouch for the time.
func (d *decision) asSeen(r *ruling) (cutoff timing.Instant, expired bool) {
	opened := d.poll.opened
	if opened == 0 {
		return d.heardAt.Add(-joinAllowance), false
	}
	return opened.Add(-joinAllowance), d.heardAt >= opened.Add(r.Timeout-min(closingPatience, r.Timeout/4))
}

// ballotBorneOut is borneOut for a formal ballot. A defeat is checked like a success.
func (e *Engine) ballotBorneOut(d *decision, r *ruling) bool {
	p, closer, reason := d.poll, senderOf(d.raw), Reason(d.Failure)
	p.Tally = r.tally(p.Initiator, &p.votes, 0)
	switch {
	case d.SignedPoll == nil || closer != p.Initiator && !r.asks(closer) || d.Silent != p.Tally.NoReply:
		return false
	case reason == Withdrawn:
		return closer == p.Initiator
	case reason != Passed && reason != Rejected:
		return false
	}
	r.view.trace.local = true
	cutoff, expired := d.asSeen(r)
	if !expired && e.awaited(r, r.Voters, &p.votes) {
		return false
	}
	// Neither a vote nor a voter that was left out may matter.
	all := count.Tally(r.tally(p.Initiator, p.votes.With(&d.overheard, d.heardAt.Add(-voteAllowance)), 0))
	carries, omitted := r.rule(p.Poll), e.omitted(p, cutoff)
	ayes, nays := all, all
	ayes.Yes, nays.No = all.Yes+omitted, all.No+omitted
	for _, t := range []count.Tally{count.Tally(p.Tally), all, ayes, nays} {
		if carried, err := carries(t); err != nil || carried != (reason == Passed) {
			return false
		}
	}
	return true
}
