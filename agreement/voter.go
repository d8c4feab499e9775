package agreement

import (
	"errors"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// dialogRate is how often one member may put a poll to the others. A poll that
// passes is not counted, so only the unwelcome are slowed.
var dialogRate = timing.Rate{Period: 2 * time.Second, Burst: 8}

const (
	// ackDelay lets an automatic vote go out in place of the acknowledgement.
	ackDelay = 5 * ms
	// reminderSilence is how long a poll stays open without word from its
	// initiator.
	reminderSilence = 8 * time.Second
	// closingPatience is how long after its deadline a poll's end is awaited.
	closingPatience = 2 * time.Second
)

// answerRepeats are when a small group's voters send an answer again unasked,
// since a reminder may be half a second away.
var answerRepeats = []time.Duration{40 * ms, 80 * ms}

// hearing is the part of a poll that concerns showing it and voting on it.
type hearing struct {
	shown               bool
	late                bool // this member learned of it only from its decision
	open                bool // the caller has been told of it, and not of its end
	holder              ID   // who was last heard to have it
	missing             Hash // a proposed policy that must be fetched first
	closesAt            timing.Instant
	firstHeard, heardAt timing.Instant

	asked     bool
	answer    Vote
	replyAt   timing.Instant
	repliedAt timing.Instant
	replyGaps []time.Duration
}

// onPoll takes a poll from its initiator, or from the teller of a formal ballot.
func (e *Engine) onPoll(from *peer, v wire.Envelope, m *wire.Poll) *poll {
	id := pollID(v.Key(), v.Body())
	if p := e.findPoll(id); p != nil {
		return p
	}
	if !e.Ready() || !from.Live() || e.isOver(id) {
		return nil
	}
	if m.Base > e.record.counter {
		e.want(wire.Item{After: e.record.hash}, from.ID)
		return nil // a reminder will find this member caught up
	}
	if len(e.polls) >= maxPolls || len(e.pollsBy(senderOf(v))) >= maxOpenPolls || !from.Dialogs.Take(e.clock.Now(), dialogRate, 1) {
		e.stats.Throttled++
		return nil
	}
	v = slices.Clone(v)
	p := newPoll(v.Key(), v.Body(), m)
	p.raw, p.opened, p.firstHeard, p.heardAt = v, e.clock.Now(), e.clock.Now(), e.clock.Now()
	p.ruling = e.judge(e.record, p)
	if f := e.objection(p); f.reason != Passed || from.ID != p.Initiator && !p.ruling.formal {
		e.refuse(p, f)
		return nil
	}
	p.closesAt, p.holder = p.deadline(), from.ID
	e.polls = append(e.polls, p)
	return p
}

func (e *Engine) isOver(poll Hash) bool {
	if !e.Ready() {
		return false
	}
	_, _, decided := e.record.verdictOn(poll)
	// This member takes up a formal ballot again by itself, with its votes.
	o := e.findOutcome(poll)
	return decided || e.ended.has(poll) || o != nil && o.poll.ruling.formal && e.findPoll(poll) == nil
}

// objection says why a poll that was heard cannot be held on this record.
func (e *Engine) objection(p *poll) fault {
	r := p.ruling
	f := r.fault
	if f.reason == Passed && (r.Rule == PassAlways || r.soleVoter(p.Initiator) != p.voter || (r.formal && r.Everyone) != (p.rollHash != Hash{})) {
		f.reason = NotAllowed
	}
	if f.reason != Passed && p.base < e.record.counter || !e.record.takes(p, false) {
		f.reason = Superseded
	}
	return f
}

// refuse tells the initiator, if this member is the one it waits for.
func (e *Engine) refuse(p *poll, f fault) {
	if p.voter == e.me.ID && f.reason != Passed {
		e.sendRepeated(e.sender.Wrap(&wire.Response{Poll: p.ID, Failure: string(f.reason), Name: e.me.Name}))
		e.ended.add(p.ID)
	}
}

// prepare shows the poll once its roll is here, and any policy that it proposes
// is here and loads.
func (e *Engine) prepare(p *poll) {
	if p == nil || p.shown || !e.findRoll(p, p.holder) {
		return
	}
	if p.ruling.formal {
		p.ruling = e.judge(e.record, p)
		e.expectTeller(p)
	}
	switch trial, f := p.ruling.trial(p.Poll); {
	case trial.missing != Hash{}:
		p.missing = trial.missing
		e.want(wire.Item{Blob: p.missing}, p.holder)
	case trial.broken:
		e.refuse(p, f)
		e.end(p, p.Poll, f)
	default:
		if p.ruling.formal { // or withholding its roll would run the time out unseen
			p.opened = p.opened.Add(e.clock.Since(p.firstHeard))
		}
		e.show(p)
	}
}

func (e *Engine) show(p *poll) {
	p.shown, p.open = true, true
	p.asked = p.ruling.asks(e.me.ID) && !(p.Initiator == e.me.ID && p.ruling.assents(e.me.ID))
	e.emit(Counted{p.ID})
	if p.asked && e.clock.Now() < p.deadline() {
		p.replyAt = e.clock.After(ackDelay + e.clock.Within(e.spread(p)))
		e.emit(Query{p.Poll})
	}
}

// Vote answers a [Query]. In a ballot it may be called again, and the last
// answer counts.
func (e *Engine) Vote(now time.Duration, poll Hash, answer Vote) error {
	e.clock.Advance(now)
	p := e.findPoll(poll)
	switch {
	case answer < Yes || answer > Abstain:
		return errors.New("a vote is yes, no or abstain")
	case e.displaced():
		return errDisplaced
	case p == nil || !p.asked || p.dormant || e.clock.Now() > p.deadline():
		return errors.New("no such poll is waiting for this member's vote")
	case p.answer != NoReply && !p.ruling.Ballot:
		return errors.New("this member has already voted")
	}
	p.answer = answer
	if p.voter == e.me.ID && answer == Yes {
		p.Tally = Tally{Yes: len(p.ruling.Voters)}
		if f := e.decide(p, Passed); f.reason != Passed {
			e.refuse(p, f)
			e.end(p, p.Poll, f)
		}
	} else if spread := e.spread(p); spread == 0 || p.Initiator == e.me.ID {
		p.replyGaps = answerRepeats
		e.reply(p)
	} else if p.replyAt == 0 {
		p.replyAt = e.clock.After(e.clock.Within(spread))
	}
	return nil
}

func (e *Engine) reply(p *poll) {
	v := e.sender.Wrap(&wire.Response{Poll: p.ID, Vote: int(p.answer), Name: e.me.Name})
	e.transmit(v)
	e.note(p, e.me.ID, v, p.answer)
	p.replyAt, p.repliedAt = 0, e.clock.Now()
	if len(p.replyGaps) > 0 {
		p.replyAt, p.replyGaps = e.clock.After(p.replyGaps[0]), p.replyGaps[1:]
	}
}

func (e *Engine) onRemind(from *peer, m *wire.Remind) {
	var proposal wire.Poll
	v, _ := e.unwrap(m.Poll, &proposal) // concerns has seen it decode
	p, left := e.findPoll(pollID(v.Key(), v.Body())), time.Duration(m.Left)*ms
	if p == nil && e.recent(v) && e.authentic(v) {
		p = e.onPoll(from, v, &proposal)
		// Only a member who was not there takes another's word on the time, or
		// a vote could be cut short.
		if p != nil && p.ruling.formal && e.clock.Since(e.roster.BackAt()) < pendingTime {
			p.opened = min(p.opened, e.clock.Now().Add(left-p.ruling.Timeout))
		}
	}
	if p == nil || from.ID != p.Initiator && !(p.ruling.formal && p.ruling.asks(from.ID)) {
		return
	}
	p.heardAt, p.holder = e.clock.Now(), from.ID
	p.closesAt = min(p.closesAt, e.clock.Now().Add(left))
	if e.prepare(p); p.ruling.formal && p.shown {
		e.hearTeller(p, from.ID, m)
	}
	if p.asked && p.replyAt == 0 && count.Lacks(m, e.me.ID, count.Answer(p.answer)) {
		p.replyAt = e.clock.After(max(0, presence.AnswerGap-e.clock.Since(p.repliedAt)) + e.clock.Within(e.spread(p)))
	}
}

func (e *Engine) onClose(from *peer, m *wire.Close) {
	if p := e.findPoll(m.Poll); p != nil && p.Initiator == from.ID && !p.ruling.formal {
		final := p.Poll
		final.Tally = Tally(m.Tally)
		e.ended.add(p.ID)
		e.end(p, final, fault{reason: failureIn(m.Reason)})
	}
}

func (e *Engine) tickHearing(p *poll) {
	if e.policy(p.missing) != nil || e.documents.find(p.rollHash) != nil {
		e.prepare(p)
	}
	e.recountDue(p)
	end := p.deadline()
	if p.voter == "" {
		end = end.Add(closingPatience + 2*e.spread(p))
	}
	if expired := e.clock.Due(end); expired || !(p.ruling.Ballot && p.shown) && e.clock.Due(p.heardAt.Add(reminderSilence+e.spread(p))) {
		if expired {
			e.ended.add(p.ID)
		}
		e.end(p, e.running(p), fault{reason: Timeout})
	}
}
