package sim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/ctconf/ct/agreement"
)

// A lineage is how a record came about.
type lineage struct {
	parent  *lineage // nil for the first record
	poll    agreement.Hash
	counter uint64
	vars    agreement.Vars // nil if the policy changed, which rewrites them
	fault   string         // why it is not legal
	sitting int
	tally   agreement.Tally
	failure string // of a ballot that did not pass
	charter *amendment
}

// decisions returns those that led to l, by poll.
func (l *lineage) decisions() map[agreement.Hash]*lineage {
	decided := map[agreement.Hash]*lineage{}
	for ; l != nil && l.parent != nil; l = l.parent {
		decided[l.poll] = l
	}
	return decided
}

// judge works out, as a decision is signed, what the policy really allows. It
// counts the votes itself, and only those that were really cast.
func (c *checker) judge(n *Node, m message) {
	f := m.fields()
	poll := parsePoll(m.key(), f[stateProposal])
	said := map[agreement.ID]agreement.Vote{}
	l := &lineage{parent: c.records[f.hash(stateBase)], counter: f.number(stateCounter), sitting: c.sim.sitting, failure: string(f[stateFailure])}
	proposal := f[stateProposal]
	if signed := message(f[statePoll]); signed != nil {
		proposal = signed.unsigned().body()
		if poll = parsePoll(signed.key(), proposal); parseFields(proposal)[pollVoter] != nil {
			said[n.ID] = agreement.Yes
		}
		if !c.polls[poll.ID] {
			l.fault = "its initiator never started the poll"
		}
	}
	for _, raw := range parseItems(f[stateVotes]) {
		response := message(raw).unsigned()
		b := ballot{poll.ID, response.sender(), agreement.Vote(response.fields().number(responseVote))}
		if said[b.voter] = b.vote; !c.votes[b] {
			l.fault = "a vote was never cast"
		}
	}
	if _, started := c.startedIn[poll.ID]; !started {
		c.checkCutOff(n, poll)
		put(&c.startedIn, poll.ID, c.sim.sitting)
	}
	l.poll, poll.ID = poll.ID, agreement.Hash{}
	poll.Tally.NoReply = int(f.number(stateSilent))
	if l.parent == nil || l.parent.fault != "" {
		l.fault = "its base is not legal"
	}
	if l.fault == "" {
		l.charter = l.parent.charter
		if l.vars, l.fault = c.outcome(n, poll, said, l); l.fault == "" && l.failure == "" {
			c.sim.Covered.add("poll: " + poll.Label)
		}
	}
	if b := c.ballots[l.poll]; b != nil {
		c.checkClosing(n, b, l.tally, poll.Tally.NoReply, l.failure)
	}
	if f[stateCharter] != nil {
		c.noteAmendment(n, f.hash(stateCharter), poll, said, l, c.amendments[parseFields(proposal).hash(pollCharter)] == l.charter)
	}
	if old := c.records[f.hash(stateResult)]; old == nil || old.fault != "" {
		c.records[f.hash(stateResult)] = l
	}
}

func (c *checker) outcome(n *Node, poll agreement.Poll, said map[agreement.ID]agreement.Vote, l *lineage) (agreement.Vars, string) {
	if n.cheater != nil {
		defer n.cheater.beHonest()()
	}
	engine := n.member.Engine()
	rules, view := engine.Rules(), engine.View()
	silent := poll.Tally.NoReply
	poll.Tally = agreement.Tally{}
	terms, err := rules.Terms(view, poll)
	if err != nil || terms.Refusal != "" || !admits(view, poll.Initiator) && !terms.Guests {
		return nil, fmt.Sprintf("%s may not start %q", poll.Initiator, poll.Label)
	}
	if terms.Rule != agreement.PassAlways {
		if b := c.ballots[l.poll]; b != nil {
			terms.Everyone, terms.Voters = false, b.roll
		}
		poll.Tally = count(terms, view, poll.Initiator, said)
		l.tally = poll.Tally
		switch carried := carries(rules, view, terms, poll); {
		case l.failure == string(agreement.Withdrawn) && terms.Ballot, l.failure != "" && !carried && terms.Ballot:
			return view.Vars(), ""
		case l.failure != "" || !carried:
			return nil, fmt.Sprintf("%+v does not end %q so", poll.Tally, poll.Label)
		}
		poll.Tally.NoReply = silent
	}
	changes, err := rules.Changes(view, poll)
	if err != nil {
		return nil, err.Error()
	}
	if _, replaced := changes[agreement.VarPolicy]; replaced {
		return nil, ""
	}
	vars := view.Vars()
	maps.Copy(vars, changes)
	return vars, ""
}

func count(terms agreement.Terms, view agreement.View, initiator agreement.ID, said map[agreement.ID]agreement.Vote) (t agreement.Tally) {
	voters := terms.Voters
	if terms.Everyone || terms.Rule == agreement.Majority || terms.Rule == agreement.Unanimous {
		voters = slices.AppendSeq(slices.Clone(view.Members()), maps.Keys(said))
	}
	if !terms.Ballot {
		said[initiator] = agreement.Yes
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(voters))) {
		switch vote := said[id]; {
		case vote == agreement.NoReply || !admits(view, id):
			t.NoReply++
		case vote == agreement.Yes:
			t.Yes++
		case vote == agreement.No:
			t.No++
		default:
			t.Abstain++
		}
	}
	return t
}

func carries(rules agreement.Rules, view agreement.View, terms agreement.Terms, poll agreement.Poll) bool {
	switch t := poll.Tally; terms.Rule {
	case agreement.Majority:
		return t.Yes > t.No+t.Abstain+t.NoReply
	case agreement.Unanimous:
		return t.No+t.NoReply == 0
	case agreement.Named:
		return t.Yes > 0 && t.No+t.Abstain+t.NoReply == 0
	}
	carried, err := rules.Carries(view, poll)
	return carried && err == nil
}

// checkLegal sees that a record which a member now holds was made as the
// policy allows, and has the values that the policy would set.
func (c *checker) checkLegal(n *Node, e agreement.Changed) {
	l := c.records[e.Hash]
	if l == nil && e.Counter == 0 && n.cheater == nil {
		l = &lineage{charter: c.charterOf(n)}
		c.records[e.Hash] = l
		if l.charter != nil {
			l.fault = l.charter.fault
		}
	}
	if l != nil && l.charter != nil {
		if l.charter.standing = cmp.Or(l.charter.standing, standingIn(e.View)); l.charter.standing != standingIn(e.View) {
			c.sim.failf("standing: %s holds %v, not %v", n.Name, standingIn(e.View), l.charter.standing)
		}
	}
	if n.audit.first = cmp.Or(n.audit.first, l); l != nil && l.parent != nil {
		c.checkFresh(n, "a decision", l.sitting)
	}
	if l != nil && l.fault == "" && l.vars != nil {
		if got := e.View.Vars(); agreement.Map(got) != agreement.Map(l.vars) {
			l.fault = fmt.Sprintf("it has %v, not %v", got, l.vars)
		}
		l.vars = nil
	}
	switch {
	case n.cheater != nil:
	case l == nil:
		c.sim.failf("legal: %s holds #%d %.6s, which no decision made", n.Name, e.Counter, e.Hash)
	case l.fault != "":
		c.sim.failf("legal: %s holds #%d %.6s, but %s", n.Name, e.Counter, e.Hash, l.fault)
	}
}

// resultReach is how many decisions back a member can still tell whether its
// poll stands.
const resultReach = 100

// untrueResult describes a result that does not fit the record its member
// holds, if there is one.
func (c *checker) untrueResult() string {
	for _, n := range c.sim.Running() {
		head := c.records[n.record]
		if head == nil || head.counter > resultReach {
			continue
		}
		decided := head.decisions()
		for id, r := range n.audit.results {
			if stands := decided[id] != nil && decided[id].failure == ""; stands != (r.Reason == agreement.Passed) {
				return fmt.Sprintf("answered: %s was last told that %.6s %q had passed: %v, but its record says otherwise", n.Name, id, r.Poll.Label, !stands)
			}
		}
	}
	return ""
}
