package agreement

import (
	"crypto/ed25519"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// maxOpenPolls bounds one initiator's polls, and maxPolls everyone's.
	maxOpenPolls = 4
	maxPolls     = 256
	// voteRate is the responses a second to which a large group is spread.
	voteRate = 300
)

// A poll is one that is taking votes, as its initiator or a hearer knows it.
type poll struct {
	Poll
	base      uint64
	voter     ID            // the sole voter, if there is one
	proposal  []byte        // the poll's fields
	raw       wire.Envelope // the signed poll; nil if it needed no vote
	ruling    *ruling
	opened    timing.Instant // when it was started or first heard
	votes     box
	recountAt timing.Instant

	initiative
	hearing
}

func pollID(initiator ed25519.PublicKey, proposal []byte) Hash {
	return HashOf(slices.Concat([]byte(initiator), proposal))
}

// newPoll keeps proposal.
func newPoll(initiator ed25519.PublicKey, proposal []byte, m *wire.Poll) *poll {
	return &poll{
		Poll:     Poll{ID: pollID(initiator, proposal), Label: m.Label, Initiator: IDOf(initiator), Args: Value{m.Args}.Map()},
		base:     m.Base,
		voter:    ID(m.Voter),
		proposal: proposal,
	}
}

func (p *poll) deadline() timing.Instant { return p.opened.Add(p.ruling.Timeout) }

// Polls returns those that are taking votes, oldest first. A poll that one
// member decides is known only to that member and to its initiator.
func (e *Engine) Polls() []OpenPoll {
	var open []OpenPoll
	for _, p := range e.polls {
		if p.shown {
			open = append(open, OpenPoll{e.running(p), e.clock.Outside(p.closesAt), p.ruling.Ballot, p.asked, p.answer})
		}
	}
	return open
}

// running returns the poll with the votes heard so far.
func (e *Engine) running(p *poll) Poll {
	shown := p.Poll
	shown.Tally = p.ruling.tally(p.Initiator, &p.votes, e.clock.Now())
	return shown
}

func (e *Engine) findPoll(id Hash) *poll {
	for _, p := range e.polls {
		if p.ID == id {
			return p
		}
	}
	return nil
}

func (e *Engine) pollsBy(initiator ID) []*poll {
	return slices.DeleteFunc(slices.Clone(e.polls), func(p *poll) bool { return p.Initiator != initiator })
}

func (e *Engine) ownPolls() []*poll { return e.pollsBy(e.me.ID) }

// spread is the time over which the voters' responses are spaced.
func (e *Engine) spread(p *poll) time.Duration {
	voters := len(p.ruling.Voters)
	if p.ruling.Everyone {
		voters = e.roster.Size()
	}
	if voters <= presence.SmallGroup {
		return 0
	}
	return time.Duration(voters) * time.Second / voteRate
}

// closePoll takes p off the table, and tells the caller if it was shown.
func (e *Engine) closePoll(p *poll, reason Reason, final Poll) {
	at := slices.Index(e.polls, p)
	if at < 0 {
		return
	}
	e.polls = slices.Delete(e.polls, at, at+1)
	if p.shown {
		e.emit(Closed{final, reason})
	}
	if reason != Passed || !p.shown {
		return
	}
	e.passed = append(e.passed[max(0, len(e.passed)-maxOpenPolls+1):], p)
	if initiator := e.roster.Find(p.Initiator); initiator != nil {
		initiator.Dialogs.Refund(dialogRate)
	}
}

func (e *Engine) tickPolls() {
	for _, p := range slices.Clone(e.polls) {
		if !slices.Contains(e.polls, p) {
			continue // ended by a decision on another
		}
		if e.clock.Due(p.replyAt) {
			e.reply(p)
		}
		if p.Initiator == e.me.ID {
			e.tickInitiative(p)
		} else {
			e.tickHearing(p)
		}
	}
}

// reviewPolls brings the open polls into line with a new record.
func (e *Engine) reviewPolls(decided Poll) {
	for _, p := range slices.Clone(e.polls) {
		if !e.record.includes(p.ID) {
			e.rejudge(p)
			continue
		}
		final := decided
		if decided.ID != p.ID {
			final = e.running(p)
		}
		e.closePoll(p, Passed, final)
		if p.Initiator == e.me.ID {
			e.conclude(p, final, fault{})
		}
	}
}

// rejudge ends p if the record has moved on from what it was asked about. A
// sole voter decides on its own record, so its polls survive any change that
// leaves it the voter.
func (e *Engine) rejudge(p *poll) {
	r := e.judge(e.record, p.Poll)
	switch {
	case r.reason == Passed && e.record.takes(p.ID, p.base) && r.soleVoter(p.Initiator) == p.voter &&
		(p.voter != "" || e.record.agrees(p.ruling.view.trace.reads)):
		p.ruling = r
		e.recountSoon(p)
	case p.Initiator == e.me.ID:
		e.fail(p, fault{Superseded, "the record changed before it was decided"})
	default:
		e.closePoll(p, Superseded, e.running(p))
	}
}

// pollsLose reacts to a member's going.
func (e *Engine) pollsLose(id ID) {
	for _, p := range slices.Clone(e.polls) {
		if p.Initiator == id {
			e.closePoll(p, Withdrawn, e.running(p))
		} else {
			e.recountSoon(p)
		}
	}
}

// note records a response, unless the voter has given a later one.
func (e *Engine) note(p *poll, voter ID, v wire.Envelope, answer Vote) {
	noted := count.Vote{Answer: count.Answer(answer), Sequence: v.Sequence(), Digest: HashOf(v), At: e.clock.Now()}
	if p.Initiator == e.me.ID {
		noted.Raw = slices.Clone(v)
	}
	if p.votes.Put(voter, noted) && answer != NoReply {
		e.recountSoon(p)
	}
}

// recountSoon has p counted again. Counting takes time in proportion to the
// voters, so the larger the group, the more votes are taken together.
func (e *Engine) recountSoon(p *poll) {
	if p.recountAt == 0 {
		p.recountAt = e.clock.After(e.spread(p) / 32)
	}
}

// recountDue reports whether it is time to count, and tells the caller if so.
func (e *Engine) recountDue(p *poll) bool {
	if !e.clock.Due(p.recountAt) {
		return false
	}
	if p.recountAt = 0; p.shown {
		e.emit(Counted{p.ID})
	}
	return true
}

// awaits reports whether a response would tell this member anything. Every
// member hears every one, and in a large vote most are acknowledgements and
// repeats that only the initiator needs.
func (e *Engine) awaits(voter ID, m *wire.Response) bool {
	p := e.findPoll(m.Poll)
	if p == nil {
		return false
	}
	noted, seen := p.votes.Of(voter)
	if p.Initiator == e.me.ID && (!seen || m.Failure != "") {
		return true
	}
	return Vote(m.Vote) != NoReply && count.Answer(m.Vote) != noted.Answer
}

func (e *Engine) onResponse(from *peer, v wire.Envelope, m *wire.Response) {
	p := e.findPoll(m.Poll)
	switch {
	case p == nil || !p.ruling.asks(from.ID):
	case m.Failure == "":
		e.note(p, from.ID, v, Vote(m.Vote))
	case p.Initiator == e.me.ID && p.voter == from.ID:
		e.fail(p, fault{failureIn(m.Failure), "the voter could not hold the poll"})
	}
}
