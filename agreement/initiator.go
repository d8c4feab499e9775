package agreement

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// Reminders come firstReminder apart while a voter has not shown that it
	// has the poll, and lengthen to lastReminder after fastReminders of them.
	firstReminder = 50 * ms
	fastReminders = 8
	lastReminder  = 500 * ms
	// spreadReminders is the most that are sent while answers are being spread.
	spreadReminders = 8
	// closingGrace lets an answer given at the last moment arrive.
	closingGrace = 300 * ms
	// ackPatience is how long a voter may ignore reminders before it is probed.
	ackPatience = 500 * ms
)

// initiative is the part of a poll that only its initiator, or teller, uses.
type initiative struct {
	remindAt  timing.Instant
	reminders int
}

// Start proposes a poll and returns its ID. A [Result] always follows,
// unless this member leaves a ballot of version 2 to the others.
func (e *Engine) Start(now time.Duration, label string, args Vars) Hash {
	e.clock.Advance(now)
	e.sender.Sequence++
	m := &wire.Poll{Label: label, Args: args.pack().enc, Nonce: e.sender.Sequence}
	r, f := e.vet(label, args)
	var roll []ID
	if f.reason == Passed {
		m.Base, m.Charter = e.record.counter, e.record.charterID
		m.Voter, m.Name = string(r.soleVoter(e.me.ID)), e.me.Name
		if roll = r.Voters; r.Ballot && r.Everyone {
			roll = slices.Clone(e.View().Members())
		}
		if r.formal && r.Everyone {
			m.Roll, r.Everyone, r.Voters = HashOf(encodeRoll(roll)), false, roll
		}
	}
	p := newPoll(e.me.Key, wire.Encode(nil, m), m)
	p.ruling, p.roll, p.opened, p.closesAt = r, roll, e.clock.Now(), e.clock.Now()
	if f.reason != Passed {
		e.emit(Result{Poll: p.Poll, Reason: f.reason, Detail: f.detail})
		return p.ID
	}
	e.polls = append(e.polls, p)
	if !r.formal && e.settle(p, false) {
		return p.ID
	}
	if !e.roster.Announced() {
		e.announce()
	}
	p.raw, p.closesAt, p.teller = e.sender.Wrap(m), p.deadline(), r.formal
	e.transmit(p.raw)
	p.remindAt = e.clock.After(firstReminder + e.reminderDelay(p))
	e.show(p)
	return p.ID
}

// Check returns the reason for which [Engine.Start] would fail at once, and
// its detail, or Passed.
func (e *Engine) Check(label string, args Vars) (Reason, string) {
	_, f := e.vet(label, args)
	return f.reason, f.detail
}

func (e *Engine) vet(label string, args Vars) (*ruling, fault) {
	packed := Map(args)
	switch {
	case !e.Ready() || e.stopped:
		return nil, fault{NotAllowed, "this member is not in the conference"}
	case e.displaced():
		return nil, fault{NotAllowed, errDisplaced.Error()}
	case len(label) > MaxLabel:
		return nil, fault{NotAllowed, fmt.Sprintf("the label has %d bytes; the limit is %d", len(label), MaxLabel)}
	case len(packed.enc) > MaxArgs:
		return nil, fault{NotAllowed, fmt.Sprintf("the arguments have %d bytes; the limit is %d", len(packed.enc), MaxArgs)}
	case !wire.Shareable(packed.enc):
		return nil, fault{NotAllowed, "an argument is not a finite number, or nests too deep"}
	}
	proposed := Poll{Label: label, Initiator: e.me.ID, Args: packed.Map()}
	r := e.judge(e.record, &poll{Poll: proposed})
	if r.reason != Passed || r.Rule == PassAlways {
		return r, r.fault
	}
	if e.lacksVoter(r, &box{}) {
		return r, fault{NoVoter, "a member who must answer is not present"}
	}
	if r.Ballot && r.Everyone && e.roster.Unheard() > 0 {
		return r, fault{NoVoter, "some members have not been heard here yet; try again in a moment"}
	}
	if r.Everyone && (r.Ballot || r.Rule != Unanimous) {
		if f := e.outOfReach(nil); f.reason != Passed {
			return r, f
		}
	}
	if trial, f := r.trial(proposed); trial.broken || trial.missing != (Hash{}) {
		return r, f
	}
	own := e.ownPolls()
	if slices.ContainsFunc(own, func(p *poll) bool { return p.Label == label && Map(p.Args) == packed }) {
		return r, fault{NotAllowed, "the same poll is still waiting for an answer"}
	}
	if len(own) >= maxOpenPolls {
		return r, fault{NotAllowed, fmt.Sprintf("%d polls are still waiting for answers", len(own))}
	}
	return r, fault{}
}

// lacksVoter reports whether so many voters are gone that no verdict can come.
func (e *Engine) lacksVoter(r *ruling, votes *box) bool {
	gone := func(id ID) bool { return !votes.Answered(id) && !e.View().Present(id) }
	switch {
	case r.Everyone:
		return e.electorate(e.record) == 0
	case r.Rule == Named:
		return slices.ContainsFunc(r.Voters, gone)
	}
	return !slices.ContainsFunc(r.Voters, func(id ID) bool { return !gone(id) })
}

// Withdraw ends a poll that this member started.
func (e *Engine) Withdraw(now time.Duration, poll Hash) error {
	e.clock.Advance(now)
	p := e.findPoll(poll)
	if p == nil || p.Initiator != e.me.ID || p.dormant {
		return errors.New("this member has no such open poll")
	}
	if p.withdrawn = true; p.ruling.formal {
		e.closeBallot(p, Withdrawn)
	} else {
		e.fail(p, fault{reason: Withdrawn})
	}
	return nil
}

// settle ends p if it has a verdict, and reports whether it did.
func (e *Engine) settle(p *poll, expired bool) bool {
	r := p.ruling
	if r.Rule != PassAlways && e.lacksVoter(r, &p.votes) {
		e.fail(p, fault{NoVoter, "a member who must answer is gone"})
		return true
	}
	// In version 1 the others count only those who are present, but it is the
	// initiator who says when.
	if r.Ballot && (!expired && e.awaited(r, p.roll, &p.votes) || !e.inReach(p.roll)) {
		return false
	}
	counted := e.running(p)
	carried, final, err := r.verdict(counted, expired)
	switch {
	case err != nil:
		e.fail(p, policyFault(err))
	case !final, carried && p.voter != "": // a sole voter's yes comes as a decision
		return false
	case carried:
		if f := e.decide(p, Passed); f.reason != Passed {
			e.fail(p, f)
		}
	case expired && !r.Ballot && counted.Tally.NoReply > 0:
		e.fail(p, fault{reason: Timeout})
	default:
		e.fail(p, fault{reason: Rejected})
	}
	return true
}

// fail ends one of this member's polls.
func (e *Engine) fail(p *poll, f fault) {
	final := e.running(p)
	if p.raw != nil {
		e.sendRepeated(e.sender.Wrap(&wire.Close{Poll: p.ID, Reason: string(f.reason), Tally: wire.Tally(final.Tally)}))
	}
	e.end(p, final, f)
}

func (e *Engine) tickInitiative(p *poll) {
	expired := e.clock.Due(p.deadline().Add(closingGrace + e.spread(p)))
	if (e.recountDue(p) || expired) && e.settle(p, expired) {
		return
	}
	if expired {
		e.fail(p, fault{reason: Timeout})
	} else if e.reminderDue(p) {
		e.remind(p)
	}
}

func (e *Engine) reminderDue(p *poll) bool {
	if e.behind() { // the answers that it would ask for again may be waiting unread
		return e.clock.Due(p.remindAt.Add(reminderSilence / 2))
	}
	return e.clock.Due(p.remindAt)
}

// remind repeats the poll with a receipt for each answer that has arrived, so
// that only those whose answers were lost send them again.
func (e *Engine) remind(p *poll) {
	m := wire.Remind{Poll: p.raw, Left: int(max(0, -e.clock.Since(p.deadline())).Milliseconds()), Salt: e.clock.Random.Uint64()}
	receipts := p.votes.Receipts(m.Salt)
	m.Slices = len(receipts)
	for m.Slice, m.Receipts = range receipts {
		e.send(&m)
	}
	unreached := false
	overdue := e.clock.Since(p.opened) > ackPatience+3*e.spread(p)
	p.ruling.eachSilent(p.Initiator, &p.votes, func(voter *peer) {
		if _, acked := p.votes.Of(voter.ID); !acked && voter != e.me {
			unreached = true
			if overdue && e.clock.Since(voter.HeardAt()) > presence.MinInterval {
				e.roster.Suspect(voter.ID)
			}
		}
	})
	gap := lastReminder
	if p.reminders++; unreached && p.reminders < fastReminders {
		gap = firstReminder
	}
	p.remindAt = e.clock.After(gap + e.reminderDelay(p))
	e.recountSoon(p) // the electorate may have changed, though no vote has
}

// reminderDelay is what a large vote adds to the time between reminders. Each
// lists every answer, so their number must not grow with the voters as well.
func (e *Engine) reminderDelay(p *poll) time.Duration {
	spread := e.spread(p)
	return max(min(spread, lastReminder), spread/spreadReminders)
}
