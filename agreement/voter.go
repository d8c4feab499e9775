package agreement

import (
	"bytes"
	"errors"
	"slices"
	"time"
)

// dialogRate is how often one member may put a poll to the others. A poll that
// passes is not counted, so only the unwelcome are slowed.
var dialogRate = rate{2 * time.Second, 8}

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
	shown    bool
	missing  Hash // a proposed policy that must be fetched first
	closesAt instant
	heardAt  instant

	asked     bool
	answer    Vote
	replyAt   instant
	repliedAt instant
	replyGaps []time.Duration
}

func (e *Engine) onPoll(from *peer, v envelope, m *pollMsg) *poll {
	id := pollID(v.key(), v.body())
	if p := e.findPoll(id); p != nil {
		return p
	}
	if !e.Ready() || from.standing != live || e.isOver(id) {
		return nil
	}
	if m.base > e.record.counter {
		e.want(item{after: e.record.hash}, from.ID)
		return nil // a reminder will find this member caught up
	}
	if len(e.polls) >= maxPolls || len(e.pollsBy(from.ID)) >= maxOpenPolls || !from.dialogs.take(e.now, dialogRate, 1) {
		e.stats.Throttled++
		return nil
	}
	v = slices.Clone(v)
	p := newPoll(v.key(), v.body(), m)
	p.raw, p.opened, p.heardAt = v, e.now, e.now
	p.ruling = e.judge(e.record, p.Poll)
	if f := e.objection(p); f.reason != Passed {
		e.refuse(p, f)
		return nil
	}
	p.closesAt = p.deadline()
	e.polls = append(e.polls, p)
	e.prepare(p)
	return e.findPoll(id)
}

func (e *Engine) isOver(poll Hash) bool {
	return e.ended.has(poll) || e.Ready() && e.record.includes(poll)
}

// objection says why a poll that was heard cannot be held on this record.
func (e *Engine) objection(p *poll) fault {
	r := p.ruling
	f := r.fault
	if f.reason == Passed && (r.Rule == PassAlways || r.soleVoter(p.Initiator) != p.voter) {
		f.reason = NotAllowed
	}
	if f.reason != Passed && p.base < e.record.counter || !e.record.takes(p.ID, p.base) {
		f.reason = Superseded
	}
	return f
}

// refuse tells the initiator, if this member is the one it waits for.
func (e *Engine) refuse(p *poll, f fault) {
	if p.voter == e.me.ID {
		e.sendRepeated(e.sign(&responseMsg{poll: p.ID, failure: f.reason, name: e.me.Name}))
		e.ended.add(p.ID)
	}
}

// prepare shows the poll once any policy that it proposes is here and loads.
func (e *Engine) prepare(p *poll) {
	switch trial, f := p.ruling.trial(p.Poll); {
	case trial.missing != Hash{}:
		p.missing = trial.missing
		e.want(item{blob: p.missing}, p.Initiator)
	case trial.broken:
		e.refuse(p, f)
		e.closePoll(p, f.reason, p.Poll)
	default:
		e.show(p)
	}
}

func (e *Engine) show(p *poll) {
	p.shown = true
	p.asked = p.ruling.asks(e.me.ID) && !(p.Initiator == e.me.ID && p.ruling.assents(e.me.ID))
	e.emit(Counted{p.ID})
	if p.asked {
		p.replyAt = e.after(ackDelay + e.within(e.spread(p)))
		e.emit(Query{p.Poll})
	}
}

// Vote answers a [Query]. In a ballot it may be called again, and the last
// answer counts.
func (e *Engine) Vote(now time.Duration, poll Hash, answer Vote) error {
	e.advance(now)
	p := e.findPoll(poll)
	switch {
	case answer < Yes || answer > Abstain:
		return errors.New("a vote is yes, no or abstain")
	case p == nil || !p.asked || e.now > p.deadline():
		return errors.New("no such poll is waiting for this member's vote")
	case p.answer != NoReply && !p.ruling.Ballot:
		return errors.New("this member has already voted")
	}
	p.answer = answer
	if p.voter == e.me.ID && answer == Yes {
		p.Tally = Tally{Yes: len(p.ruling.Voters)}
		if f := e.decide(p); f.reason != Passed {
			e.refuse(p, f)
			e.closePoll(p, f.reason, p.Poll)
		}
	} else if spread := e.spread(p); spread == 0 || p.Initiator == e.me.ID {
		p.replyGaps = answerRepeats
		e.reply(p)
	} else if p.replyAt == 0 {
		p.replyAt = e.after(e.within(spread))
	}
	return nil
}

func (e *Engine) reply(p *poll) {
	v := e.sign(&responseMsg{poll: p.ID, vote: p.answer, name: e.me.Name})
	e.transmit(v)
	e.note(p, e.me.ID, v, p.answer)
	p.replyAt, p.repliedAt = 0, e.now
	if len(p.replyGaps) > 0 {
		p.replyAt, p.replyGaps = e.after(p.replyGaps[0]), p.replyGaps[1:]
	}
}

func (e *Engine) onRemind(from *peer, m *remindMsg) {
	var proposal pollMsg
	v, _ := e.unwrap(m.poll, &proposal) // concerns has seen it decode
	if !from.key.Equal(v.key()) {
		return
	}
	p := e.findPoll(pollID(v.key(), v.body()))
	if p == nil && e.authentic(v) {
		p = e.onPoll(from, v, &proposal)
	}
	if p == nil {
		return
	}
	// The initiator's word on the time left is only for show, or it could cut
	// a vote short.
	p.heardAt = e.now
	p.closesAt = min(p.closesAt, e.now.add(time.Duration(m.left)*ms))
	if !p.shown {
		e.prepare(p)
	}
	slice, mark := m.receipt(e.me.ID, p.answer)
	if !p.asked || slice != m.slice || p.replyAt != 0 {
		return
	}
	for receipt := range slices.Chunk(m.receipts, receiptSize) {
		if bytes.Equal(receipt, mark[:]) {
			return
		}
	}
	p.replyAt = e.after(max(0, answerGap-e.since(p.repliedAt)) + e.within(e.spread(p)))
}

func (e *Engine) onClose(from *peer, m *closeMsg) {
	if p := e.findPoll(m.poll); p != nil && p.Initiator == from.ID {
		final := p.Poll
		final.Tally = m.tally
		e.ended.add(p.ID)
		e.closePoll(p, m.reason, final)
	}
}

func (e *Engine) tickHearing(p *poll) {
	if !p.shown && e.policy(p.missing) != nil {
		e.prepare(p)
	}
	e.recountDue(p)
	end := p.deadline()
	if p.voter == "" {
		end = end.add(closingPatience + 2*e.spread(p))
	}
	if expired := e.due(end); expired || e.due(p.heardAt.add(reminderSilence+e.spread(p))) {
		if expired {
			e.ended.add(p.ID)
		}
		e.closePoll(p, Timeout, e.running(p))
	}
}
