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
	voter     ID                // the sole voter, if there is one
	charter   Hash              // the initiator's
	key       ed25519.PublicKey // the initiator's
	rollHash  Hash
	roll      []ID          // who was present when a ballot opened; nil until fetched
	proposal  []byte        // the poll's fields
	raw       wire.Envelope // the signed poll; nil if it needed no vote
	ruling    *ruling
	opened    timing.Instant // when it was started or first heard
	votes     box
	recountAt timing.Instant

	initiative
	hearing
	telling
}

func pollID(initiator ed25519.PublicKey, proposal []byte) Hash {
	return HashOf(slices.Concat([]byte(initiator), proposal))
}

// newPoll keeps its arguments.
func newPoll(initiator ed25519.PublicKey, proposal []byte, m *wire.Poll) *poll {
	return &poll{
		Poll:     Poll{ID: pollID(initiator, proposal), Label: m.Label, Initiator: IDOf(initiator), Args: Value{m.Args}.Map()},
		base:     m.Base,
		voter:    ID(m.Voter),
		charter:  m.Charter,
		key:      initiator,
		rollHash: m.Roll,
		proposal: proposal,
	}
}

func (p *poll) deadline() timing.Instant { return p.opened.Add(p.ruling.Timeout) }

// Polls returns those that are taking votes, oldest first. A poll that one
// member decides is known only to that member and to its initiator.
func (e *Engine) Polls() []OpenPoll {
	var open []OpenPoll
	for _, p := range e.polls {
		if p.shown && !p.dormant {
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

// knownPoll returns a poll that is open, or was lately, or nil.
func (e *Engine) knownPoll(id Hash) *poll {
	if p := e.findPoll(id); p != nil {
		return p
	}
	if o := e.findOutcome(id); o != nil {
		return o.poll
	}
	return nil
}

func (e *Engine) pollsBy(initiator ID) []*poll {
	return slices.DeleteFunc(slices.Clone(e.polls), func(p *poll) bool { return p.Initiator != initiator || p.dormant })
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

// end takes p off the table, and tells the caller how it ended.
func (e *Engine) end(p *poll, final Poll, f fault) {
	if at := slices.Index(e.polls, p); at >= 0 {
		e.polls = slices.Delete(e.polls, at, at+1)
	}
	if initiator := e.roster.Find(p.Initiator); initiator != nil && p.shown && f.reason == Passed {
		initiator.Dialogs.Refund(dialogRate)
	}
	e.tell(p, final, f)
}

func (e *Engine) tickPolls() {
	for _, p := range slices.Clone(e.polls) {
		if !slices.Contains(e.polls, p) {
			continue // ended by a decision on another
		}
		if e.clock.Due(p.replyAt) {
			e.reply(p)
		}
		switch {
		case p.ruling.formal && p.shown:
			e.tickBallot(p)
		case p.Initiator == e.me.ID && !p.ruling.formal:
			e.tickInitiative(p)
		default:
			e.tickHearing(p)
		}
	}
}

// reviewPolls brings the open polls into line with a new record.
func (e *Engine) reviewPolls() {
	for _, p := range slices.Clone(e.polls) {
		if final, reason, decided := e.standingOf(p); decided {
			e.end(p, final, fault{reason: reason})
		} else {
			e.rejudge(p)
		}
	}
}

// rejudge ends p if the record has moved on from what it was asked about. A
// sole voter decides on its own record, so its polls survive any change that
// leaves it the voter.
func (e *Engine) rejudge(p *poll) {
	r, moved := e.stillHolds(p), fault{Superseded, "the record changed before it was decided"}
	switch {
	case r != nil:
		p.ruling = r
		e.recountSoon(p)
	case p.Initiator == e.me.ID && !p.ruling.formal:
		e.fail(p, moved)
	default:
		e.end(p, e.running(p), moved)
	}
}

// stillHolds returns the terms of p on the record that is held, or nil if it
// cannot go on.
func (e *Engine) stillHolds(p *poll) *ruling {
	r := e.judge(e.record, p)
	if r.reason == Passed && e.record.takes(p, r.formal) && r.soleVoter(p.Initiator) == p.voter &&
		(p.voter != "" || e.record.agrees(p.ruling.view.trace.reads)) {
		return r
	}
	return nil
}

// pollsLose reacts to a member's going. A ballot waits for an initiator who was
// lost, and a formal one needs none.
func (e *Engine) pollsLose(gone *peer) {
	for _, p := range slices.Clone(e.polls) {
		switch {
		case p.Initiator == gone.ID && p.ruling.formal:
			p.relieveAt = min(p.relieveAt, e.clock.After(e.clock.Suppression(reliefWindow)))
		case p.Initiator == gone.ID && (!p.ruling.Ballot || gone.Left()):
			e.end(p, e.running(p), fault{reason: Withdrawn})
		default:
			e.recountSoon(p)
		}
	}
}

// note records a response, unless the voter has given a later one.
func (e *Engine) note(p *poll, voter ID, v wire.Envelope, answer Vote) {
	noted := count.Vote{Answer: count.Answer(answer), Sequence: v.Sequence(), Digest: HashOf(v), At: e.clock.Now()}
	if p.Initiator == e.me.ID || p.ruling.formal {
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
	if p.recountAt = 0; p.shown && !p.dormant {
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
	if (p.Initiator == e.me.ID || p.teller) && (!seen || m.Failure != "") {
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
