package agreement

import (
	"maps"
	"slices"
	"time"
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
	var m pollMsg
	if d.signedPoll != nil {
		v, ok := e.unwrap(d.signedPoll, &m)
		if !ok || m.voter != d.raw.sender() || len(d.votes) > 0 || !e.authentic(v) {
			return nil
		}
		return newPoll(v.key(), v.body(), &m)
	}
	if !decode(d.proposal, &m) || m.voter != "" || len(d.votes) > maxGroup {
		return nil
	}
	p := newPoll(d.raw.key(), d.proposal, &m)
	for _, heard := range slices.Concat(e.passed, e.polls) {
		if heard.ID == p.ID {
			p.opened, d.overheard = heard.opened, heard.votes
		}
	}
	for _, raw := range d.votes {
		var response responseMsg
		v, ok := e.unwrap(raw, &response)
		if !ok || response.poll != p.ID || response.vote == NoReply {
			return nil
		}
		id := v.sender()
		if _, twice := p.votes[id]; twice || d.overheard[id].digest != HashOf(v) && !e.authentic(v) {
			return nil
		}
		p.votes[id] = vote{answer: response.vote, sequence: v.sequence()}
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
		cutoff, expired = p.opened, d.heardAt >= p.opened.add(r.Timeout-min(closingPatience, r.Timeout/4))
	}
	cutoff = cutoff.add(-joinAllowance)
	counted := p.Poll
	counted.Tally = r.tally(p.Initiator, p.votes, cutoff)
	r.view.trace.local = r.view.trace.local || r.Everyone || counted.Tally.NoReply > 0

	// The initiator's count of the silent goes into the record, so it must be
	// near this member's own.
	p.Tally = counted.Tally
	p.Tally.NoReply = d.silent
	slack := 2 + (p.Tally.cast()+d.silent)/10
	if d.silent < counted.Tally.NoReply-slack || d.silent > r.tally(p.Initiator, p.votes, e.now).NoReply+slack {
		return false
	}
	if carried, final, err := r.verdict(counted, expired); !carried || !final || err != nil {
		return false
	}
	counted.Tally = r.tally(p.Initiator, d.withOverheard(), cutoff)
	carried, err := r.carries(counted, counted.Tally)
	return carried && err == nil
}

// withOverheard returns d's votes and those that this member heard cast, so
// that an initiator gains nothing by leaving some out.
func (d *decision) withOverheard() map[ID]vote {
	votes := maps.Clone(d.poll.votes)
	for id, v := range d.overheard {
		if v.answer != NoReply && v.sequence > votes[id].sequence && v.at.add(voteAllowance) < d.heardAt {
			votes[id] = v
		}
	}
	return votes
}
