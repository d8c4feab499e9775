package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/policy"
)

// A checker holds every honest member to the guarantees. It knows what no
// member can: who really said what, and which datagrams arrived.
type checker struct {
	sim        *Sim
	records    map[agreement.Hash]*lineage
	policies   map[agreement.Value]*policy.Policy
	polls      map[agreement.Hash]bool // that their initiators really started
	votes      map[ballot]bool         // that their voters really cast
	ballots    map[agreement.Hash]*motion
	amendments map[agreement.Hash]*amendment
	startedIn  map[agreement.Hash]int // the sitting of each poll
	flooded    bool                   // with keys, which may sweep a real member off a roster
}

type ballot struct {
	poll  agreement.Hash
	voter agreement.ID
	vote  agreement.Vote
}

// An audit is what the checker keeps on one run of one member.
type audit struct {
	decidedOn         map[agreement.Hash]bool   // bases, since it was last overruled
	awaited           map[agreement.Hash]string // the labels of its polls that have no result
	results           map[agreement.Hash]agreement.Result
	held              []agreement.View // the record when the bus was last followed, and those since
	changed           bool             // there are some since
	queries           int
	sequence, sitting uint64 // of its last message

	in                 int // the sitting that it runs in
	startedAt, heardAt time.Duration
	cutAt              time.Duration // when it lost someone, having heard nobody for a while
	first              *lineage
	minutes            map[string]member.Closed // the last word on each poll
}

func newChecker(s *Sim) *checker {
	return &checker{sim: s, records: map[agreement.Hash]*lineage{}}
}

func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

// signed sees a message as its member signs it.
func (c *checker) signed(n *Node, m message) {
	n.audit.sequence, n.audit.sitting = m.sequence(), m.sitting()
	if m.kind() != kindAlive && m.kind() != kindRoll {
		c.sim.Traffic.Messages++
	}
	switch m.kind() {
	case kindBye:
		n.saidBye = true
	case kindPoll:
		poll := parsePoll(m.key(), m.body())
		c.checkCutOff(n, poll)
		c.noteBallot(n, poll, m.fields())
		put(&c.startedIn, poll.ID, c.sim.sitting)
		put(&c.polls, poll.ID, true)
		put(&n.audit.awaited, poll.ID, poll.Label)
	case kindResponse:
		f := m.fields()
		put(&c.votes, ballot{f.hash(responsePoll), n.ID, agreement.Vote(f.number(responseVote))}, true)
	case kindState:
		base := m.fields().hash(stateBase)
		if n.audit.decidedOn[base] && n.cheater == nil {
			c.sim.failf("one floor: %s decided twice on %.6s", n.Name, base)
		}
		put(&n.audit.decidedOn, base, true)
		c.judge(n, m)
	}
}

// leastSilence is less than any member waits before it takes another for lost.
const leastSilence = 1500 * ms

func (c *checker) observe(n *Node, event agreement.Event) {
	a := &n.audit
	switch e := event.(type) {
	case agreement.Changed:
		if a.held, a.changed = append(a.held, e.View), true; e.Reset {
			a.decidedOn = nil
		}
		c.checkLegal(n, e)
		c.checkStanding(n, e)
	case agreement.Query:
		a.queries++
		c.checkFresh(n, "a poll", c.startedIn[e.Poll.ID])
	case agreement.Result:
		if _, had := a.results[e.Poll.ID]; had != e.Correction {
			c.sim.failf("answered: %s has a result for %q with correction %v", n.Name, e.Poll.Label, e.Correction)
		}
		delete(a.awaited, e.Poll.ID)
		put(&a.results, e.Poll.ID, e)
	case agreement.Presence:
		other := c.sim.byID[e.Member.ID]
		if e.Status == agreement.Joined && other != nil {
			c.checkFresh(n, "a member", other.audit.in)
		}
		if e.Status == agreement.Lost && e.Member.Name != "" && a.heardAt > 0 && c.sim.now-a.heardAt > leastSilence && !a.isCutOff() {
			c.sim.Covered.add("member: cut off")
			a.cutAt = c.sim.now
		}
		if e.Status != agreement.Lost || other == nil || n.cheater != nil {
			return
		}
		if heard := n.pathFrom(other).aliveAt; heard > 0 && c.sim.now-heard < leastSilence-c.sim.Link.Jitter && !c.flooded {
			c.sim.failf("legal: %s takes %s for lost, %v after hearing it", n.Name, other.Name, c.sim.now-heard)
		}
	}
}

// followBus plays the member's tools, and checks whom they hear.
func (c *checker) followBus(n *Node, messages []confbus.Message) {
	tool := &n.Tool
	before, most := len(tool.except), 0
	for _, m := range messages {
		tool.follow(m)
		if !tool.all {
			most = max(most, len(tool.except))
		}
		if m.Verb == "source" && n.cheater == nil {
			if owner := c.sim.byID[agreement.ID(m.Args[0])]; owner != nil && m.Args[3] != owner.address.String() {
				c.sim.failf("enforced: %s would play RTP from %s as %s", n.Name, m.Args[3], owner.Name)
			}
		}
	}
	held := n.audit.held
	if !n.audit.changed {
		return
	}
	if n.audit.held, n.audit.changed = []agreement.View{held[len(held)-1]}, false; n.cheater != nil || !n.Running() {
		return
	}
	if !admits(n.View(), n.ID) && (tool.all || len(tool.except) > 0 || n.member.MediaKey() != nil && c.sim.session.Access == session.Closed) {
		c.sim.failf("enforced: %s can listen, and is not admitted", n.Name)
	}
	talk, everyone := c.talk(n, n.View())
	if everyone {
		return
	}
	for _, id := range tool.heard() {
		if !slices.Contains(talk, id) {
			c.sim.failf("enforced: %s hears %s, who may not talk", n.Name, id)
		}
	}
	several := func(view agreement.View) bool {
		talk, everyone := c.talk(n, view)
		return everyone || len(talk) > 1
	}
	if tool.all || most > 1 && before <= 1 && !slices.ContainsFunc(held, several) {
		c.sim.failf("one floor: %s mixes speakers, though only %v may talk", n.Name, talk)
	}
}

// talk returns whom the policy lets n hear, by a record that n has held.
func (c *checker) talk(n *Node, view agreement.View) (ids []agreement.ID, everyone bool) {
	p := c.policy(n, view)
	if p == nil || !p.HasMedia() {
		return nil, true // pass code alone says who is heard
	}
	media, _ := p.Media(view, n.ID) // on a fault, nobody
	return media.Talk, media.Everyone
}

func (c *checker) policy(n *Node, view agreement.View) *policy.Policy {
	name := view.Var(agreement.VarPolicy)
	if c.policies[name] == nil {
		hash, _ := agreement.ParseHash(name.Text())
		source, _ := n.member.Engine().Source(hash)
		p, _ := policy.Load(source, agreement.ID(c.sim.session.Creator))
		put(&c.policies, name, p)
	}
	return c.policies[name]
}

// Settle checks the guarantees that speak of the end. The members must come to
// one record within limit, and the results that initiators have must be true of
// it. Polls that are still open must end by their time.
func (s *Sim) Settle(limit time.Duration) {
	if _, ok := s.Until(limit, s.Agreed); !ok && s.onlyGuests() {
		return
	} else if !ok && s.knowinglyApart() {
		s.Covered.add("session: version 1, split with a warning")
		return
	} else if !ok {
		s.failf("convergent: the members hold different records after %v", limit)
	}
	awaited := func() (*Node, string) {
		for _, n := range s.Running() {
			for _, label := range n.audit.awaited {
				return n, label
			}
		}
		return nil, ""
	}
	if _, ok := s.Until(longestPoll, func() bool { n, _ := awaited(); return n == nil }); !ok {
		if n, label := awaited(); n != nil {
			s.failf("answered: %s has no result for %q", n.Name, label)
		}
	}
	// A ballot that nobody can close runs to its time, and is then given up.
	open := func(n *Node) bool { return len(n.member.Engine().Polls()) > 0 }
	s.watch(longestPoll, func() bool { return !slices.ContainsFunc(s.Running(), open) })
	var fault string
	if !s.watch(2*limit, func() bool {
		fault = cmp.Or(s.checker.untrueResult(), s.checker.untrueMinutes(), s.checker.unheard(), s.checker.usurper())
		return fault == ""
	}) {
		s.failf("%s", fault)
	}
}

// onlyGuests reports whether all are waiting to be admitted. They have no say in
// a census, and so no record to agree on.
func (s *Sim) onlyGuests() bool {
	return !slices.ContainsFunc(s.Running(), func(n *Node) bool { return !n.Ready() || admits(n.View(), n.ID) })
}

// knowinglyApart reports whether a version 1 session has split over who is a
// member, which it may, and its users have been told.
func (s *Sim) knowinglyApart() bool {
	running := s.Running()
	lists := func(n *Node) agreement.Value {
		return agreement.List(n.View().Var(agreement.VarAdmitted), n.View().Var(agreement.VarRemoved))
	}
	return s.session.Version == 1 && slices.ContainsFunc(running, func(n *Node) bool { return lists(n) != lists(running[0]) }) &&
		slices.ContainsFunc(running, func(n *Node) bool { return strings.Contains(fmt.Sprint(n.Snapshot().Conditions), "disagreed") })
}

// watch is [Sim.Until] for a condition that is too dear to test at every step.
func (s *Sim) watch(limit time.Duration, done func() bool) bool {
	for end := s.now + limit; s.err == nil && s.now < end; s.Run(250 * ms) {
		if done() {
			return true
		}
	}
	return false
}

// unheard describes a member whom another does not know of, if there is one.
func (c *checker) unheard() string {
	for _, n := range c.sim.Running() {
		for _, other := range c.sim.Running() {
			if _, known := n.member.Engine().Member(other.ID); !known && !c.flooded {
				return fmt.Sprintf("convergent: %s does not hear %s", n.Name, other.Name)
			}
		}
	}
	return ""
}

// longestPoll is more than any shipped policy waits for votes.
const longestPoll = 20 * time.Minute
