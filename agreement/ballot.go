package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// reliefReminders is how many reminders a teller may miss before another
	// voter takes over. They wait out a suppression timer of reliefWindow first.
	reliefReminders = 3
	reliefWindow    = time.Second
	// gatherTime is how long a voter who takes over, or comes back into reach,
	// asks for votes before it closes a ballot that lacks some.
	gatherTime = 1500 * ms
	// stallTime is how long after its deadline a ballot is given up for now.
	stallTime = 6 * time.Second
	// maxDormant bounds the ballots that have been.
	maxDormant = 8
	// maxClosings is how often one member closes the same ballot. Closing it
	// again after a lost race does not count.
	maxClosings = 3
	// maxPassedOn keeps the votes of others within one datagram.
	maxPassedOn = 4
)

// telling is the part of a poll that only a formal ballot has. Its teller sends
// the reminders and closes it. That is the initiator, for as long as it does so.
type telling struct {
	teller    bool
	relieveAt timing.Instant // when this member takes over from a silent teller
	overdueAt timing.Instant // and from one who does not close
	gatherAt  timing.Instant // since when it has been teller, and in reach
	stallAt   timing.Instant
	withdrawn bool
	// dormant is set once the caller has been told how it ended. It can still
	// get another result, when the voters are in reach again.
	dormant bool
}

func encodeRoll(roll []ID) (encoded []byte) {
	for _, id := range roll {
		encoded = append(encoded, id...)
	}
	return encoded
}

// findRoll reports whether p has the list of voters that it names, if it names
// one. That is usually this member's own list, and is otherwise fetched.
func (e *Engine) findRoll(p *poll, holder ID) bool {
	if p.roll != nil || p.rollHash == (Hash{}) {
		return true
	}
	encoded := encodeRoll(e.View().Members())
	if HashOf(encoded) != p.rollHash {
		if encoded = e.documents.find(p.rollHash); encoded == nil {
			e.want(wire.Item{Blob: p.rollHash}, holder)
			return false
		}
	}
	p.roll = []ID{}
	for id := range slices.Chunk(encoded[:min(len(encoded), wire.MaxGroup*wire.IDLength)], wire.IDLength) {
		p.roll = append(p.roll, ID(id))
	}
	slices.Sort(p.roll)
	p.roll = slices.Compact(p.roll)
	return true
}

// omitted returns how many members had joined by cutoff, and are not on p's roll.
func (e *Engine) omitted(p *poll, cutoff timing.Instant) (n int) {
	for _, id := range e.View().Members() {
		joinedAt := e.roster.Find(id).JoinedAt()
		if _, listed := slices.BinarySearch(p.roll, id); p.roll != nil && !listed && max(joinedAt, e.roster.BackAt()) <= cutoff {
			n++
		}
	}
	return n
}

// awaited reports whether one of the voters may yet answer. One who was lost may.
func (e *Engine) awaited(r *ruling, voters []ID, votes *box) bool {
	return slices.ContainsFunc(voters, func(id ID) bool { return !votes.Answered(id) && r.asks(id) && !e.roster.Find(id).Left() })
}

// inReach reports whether this member can account for more than half of the
// voters. Then no other side of a partition can.
func (e *Engine) inReach(voters []ID) bool {
	reached := 0
	for _, id := range voters {
		if p := e.roster.Find(id); e.roster.InTouch(p) || p.Left() || !e.record.admits(id) {
			reached++
		}
	}
	return 2*reached > len(voters)
}

// expectTeller puts off taking over p, whose teller has just been heard.
func (e *Engine) expectTeller(p *poll) {
	p.relieveAt = e.clock.After(reliefReminders*(lastReminder+e.reminderDelay(p)) + e.clock.Suppression(reliefWindow))
}

func (e *Engine) tickBallot(p *poll) {
	now, spread := e.clock.Now(), e.spread(p)
	e.recountDue(p)
	expired := e.clock.Due(p.deadline().Add(closingGrace + spread))
	complete := !e.awaited(p.ruling, p.ruling.Voters, &p.votes)
	if p.overdueAt == 0 && (expired || complete) {
		p.overdueAt = e.clock.After(lastReminder + spread + e.clock.Suppression(reliefWindow))
	}
	if !p.teller && (p.asked || p.Initiator == e.me.ID) && !e.behind() && (e.clock.Due(p.relieveAt) || e.clock.Due(p.overdueAt)) {
		p.teller, p.gatherAt, p.remindAt = true, 0, now
	}
	if p.stallAt == 0 {
		p.stallAt = max(now, p.deadline()).Add(stallTime + 3*spread)
	}
	if e.clock.Due(p.stallAt) {
		e.stall(p)
	}
	if !p.teller {
		return
	}
	reach := e.inReach(p.ruling.Voters)
	if !reach {
		p.gatherAt = 0
	} else if p.gatherAt == 0 {
		p.gatherAt = now
	}
	switch {
	case p.withdrawn:
		e.closeBallot(p, Withdrawn)
	case reach && (complete || expired && e.clock.Due(p.gatherAt.Add(min(gatherTime, p.ruling.Timeout/2)+spread))):
		if carried, _, err := p.ruling.verdict(e.running(p), true); err != nil {
			e.end(p, e.running(p), policyFault(err))
		} else if carried {
			e.closeBallot(p, Passed)
		} else {
			e.closeBallot(p, Rejected)
		}
	case (reach || !p.dormant) && e.reminderDue(p):
		e.remind(p)
	}
}

func (e *Engine) closeBallot(p *poll, reason Reason) {
	f := fault{Timeout, "the other members did not take its result"}
	o := e.outcomeOf(p)
	if o.closings == 0 || e.clock.Since(o.closedAt) > raceWindow {
		o.closings++
	}
	if o.closedAt = e.clock.Now(); o.closings <= maxClosings && o.decisions < maxRetries {
		f = e.decide(p, reason)
	}
	if f.reason != Passed {
		e.end(p, e.running(p), f)
	}
}

// stall tells the caller that p has no result, and keeps it in case it gets one.
func (e *Engine) stall(p *poll) {
	p.stallAt = never
	e.tell(p, e.running(p), fault{Timeout, "too few of its voters can be reached"})
	e.letRest(p)
}

func (e *Engine) letRest(p *poll) {
	p.dormant = true
	if dormant := slices.DeleteFunc(slices.Clone(e.polls), func(p *poll) bool { return !p.dormant }); len(dormant) > maxDormant {
		e.end(dormant[0], e.running(dormant[0]), fault{Timeout, "too few of its voters can be reached"})
	}
}

// reopen takes up a ballot whose end has been overruled, with the votes it had.
// One that had a result gets it again soon, or else none.
func (e *Engine) reopen(p *poll, hadResult bool) {
	p.telling = telling{withdrawn: p.withdrawn, teller: p.Initiator == e.me.ID}
	p.remindAt = e.clock.After(0)
	e.polls = append(e.polls, p)
	if e.expectTeller(p); !hadResult && e.clock.Now() < p.deadline() {
		e.show(p)
	} else {
		p.stallAt = e.clock.After(stallTime + 3*e.spread(p))
		e.letRest(p)
	}
	e.rejudge(p)
}

// hearTeller takes a reminder of a formal ballot. Of two tellers the initiator
// carries on, and otherwise the one with the lower ID.
func (e *Engine) hearTeller(p *poll, teller ID, m *wire.Remind) {
	if e.expectTeller(p); p.overdueAt == 0 && p.Initiator != e.me.ID && (teller == p.Initiator || teller < e.me.ID) {
		p.teller = false
	}
	if !e.oneOfAFew() {
		return
	}
	var lacking []ID
	for voter, v := range p.votes.All {
		if v.Answer != count.NoReply && !e.roster.InTouch(e.roster.Find(voter)) && count.Lacks(m, voter, v.Answer) {
			lacking = append(lacking, voter)
		}
	}
	if slices.Sort(lacking); len(lacking) > 0 {
		var votes wire.Recap
		for _, voter := range lacking[:min(len(lacking), maxPassedOn)] {
			v, _ := p.votes.Of(voter)
			votes.Messages = append(votes.Messages, v.Raw)
		}
		e.send(&votes)
	}
}

// onPassedOn takes a vote that another member has passed on.
func (e *Engine) onPassedOn(v wire.Envelope, m *wire.Response) {
	p, voter := e.findPoll(m.Poll), senderOf(v)
	if p != nil && p.ruling.formal && p.ruling.asks(voter) && e.awaits(voter, m) && e.authentic(v) {
		e.note(p, voter, v, Vote(m.Vote))
	}
}
