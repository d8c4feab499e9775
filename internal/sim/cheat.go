package sim

import (
	"crypto/ed25519"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

// The polls of the chaired policy that the cheats abuse.
const (
	labelRequest   = "Request Floor"
	labelTakeChair = "Take Chair"
	labelMotion    = "Propose Motion"
	labelRemove    = "Remove Member"
	labelPassChair = "Pass Chair"
	labelEnd       = "End Conference"
	labelLowAudio  = "Change Audio to Low"
)

// cheats are ways of breaking the rules of a chaired conference whose honest
// members all vote no.
var cheats = map[string]func(*cheater){
	"grant-self":     func(c *cheater) { c.lieAbout(labelRequest, lie{noVote: true}) },
	"forged-grant":   (*cheater).forgeGrant,
	"too-few-votes":  func(c *cheater) { c.lieAbout(labelLowAudio, lie{soleVoter: true}) },
	"forged-vote":    func(c *cheater) { c.stuffBallot(nil) },
	"double-vote":    func(c *cheater) { c.stuffBallot(c.repeatOwnVote) },
	"replayed-vote":  func(c *cheater) { c.stuffBallot(c.reuseOldVotes) },
	"wrong-values":   (*cheater).setWrongValues,
	"forged-charter": (*cheater).forgeCharter,
	"huge-counter":   (*cheater).inflateCounter,
	"replay":         (*cheater).replay,
	"false-gone":     (*cheater).denyTheChair,
	"stolen-source":  (*cheater).stealSource,
	"poll-flood":     (*cheater).floodPolls,
	"key-flood":      (*cheater).floodKeys,
	"garbage":        (*cheater).sendGarbage,
}

// Cheats returns the names of the cheats that [Siege] can try.
func Cheats() []string { return slices.Sorted(maps.Keys(cheats)) }

// A cheater is a real member whose rules lie to it, so that what it sends is
// well formed, and whose datagrams can be altered on their way out.
type cheater struct {
	node      *Node
	lie       lie
	credulous bool // its engine takes any signature
	alter     func(message) message
	heard     []message // a sample of the others' messages, signed
	last      message   // its own latest, unsigned
}

// joinCheater starts a member that takes the name of another.
func (s *Sim) joinCheater(name string) *cheater {
	n := s.newNode(name, fmt.Sprint("cheater", len(s.nodes)))
	n.cheater = &cheater{node: n}
	n.Start()
	n.Name = "cheater"
	return n.cheater
}

// A lie is how a cheater's rules differ from the policy.
type lie struct {
	noVote     bool
	soleVoter  bool
	allGone    bool
	alsoSpeaks bool
}

type lyingRules struct {
	agreement.Rules
	*cheater
}

func (c *cheater) wrap(r agreement.Rules) agreement.Rules { return lyingRules{r, c} }

func (c *cheater) beHonest() (resume func()) {
	told := c.lie
	c.lie = lie{}
	return func() { c.lie = told }
}

type emptyRoom struct {
	agreement.View
	but agreement.ID
}

func (r emptyRoom) Present(id agreement.ID) bool { return id == r.but }

func (r lyingRules) view(v agreement.View) agreement.View {
	if r.lie.allGone {
		return emptyRoom{v, r.node.ID}
	}
	return v
}

func (r lyingRules) Terms(v agreement.View, p agreement.Poll) (agreement.Terms, error) {
	switch {
	case r.lie.noVote:
		return agreement.Terms{}, nil
	case r.lie.soleVoter:
		return agreement.Terms{Rule: agreement.Named, Voters: []agreement.ID{r.node.ID}}, nil
	}
	return r.Rules.Terms(r.view(v), p)
}

func (r lyingRules) Changes(v agreement.View, p agreement.Poll) (agreement.Vars, error) {
	changes, err := r.Rules.Changes(r.view(v), p)
	if r.lie.alsoSpeaks && err == nil {
		changes = maps.Clone(changes)
		changes["speaker"] = agreement.String(string(r.node.ID))
	}
	return changes, err
}

// lieAbout starts a poll with the engine itself, past the conference's checks.
func (c *cheater) lieAbout(label string, l lie) agreement.Hash {
	n := c.node
	c.lie = l
	id := n.member.Engine().Start(n.clock(), label, nil)
	c.lie = lie{}
	n.tick()
	return id
}

// heardLimit bounds what a cheater keeps to replay.
const heardLimit = 512

func (c *cheater) overhear(datagram []byte) {
	if m := message(datagram); m.kind() != 0 && len(c.heard) < heardLimit {
		c.heard = append(c.heard, m)
	}
}

func (c *cheater) tamper(datagram []byte) []byte {
	c.last = message(datagram).unsigned()
	if c.alter != nil {
		if altered := c.alter(c.last); altered != nil {
			return c.sign(c.node.key, altered)
		}
	}
	return datagram
}

func (c *cheater) sign(key ed25519.PrivateKey, m message) message {
	return append(m, c.node.sim.signer.sign(key, m)...)
}

func (c *cheater) send(m message) { c.node.sim.multicast(c.node, m) }

// alterFor changes the cheater's datagrams for a while.
func (c *cheater) alterFor(d time.Duration, alter func(message) message) {
	c.alter = alter
	c.node.sim.After(d, func() { c.alter = nil })
}

// each calls f count times, gap apart.
func (c *cheater) each(count int, gap time.Duration, f func(i int)) {
	for i := range count {
		c.node.sim.After(time.Duration(i)*gap, func() { f(i) })
	}
}

func (c *cheater) holder(variable string) *Node {
	return c.node.sim.byID[agreement.ID(c.node.View().Var(variable).Text())]
}

// forgeGrant sends a decision in the chair's name.
func (c *cheater) forgeGrant() {
	chair := c.holder("chair")
	c.alterFor(time.Second, func(m message) message {
		if m.kind() != kindState {
			return nil
		}
		f := m.fields()
		proposal := parseFields(f[stateProposal])
		proposal[pollVoter] = []byte(chair.ID)
		f[statePoll], f[stateProposal] = c.sign(c.node.key, m.as(kindPoll, m.key(), 1).with(proposal)), nil
		return m.as(kindState, chair.key.Public().(ed25519.PublicKey), 1<<60).with(f)
	})
	c.lieAbout(labelRequest, lie{soleVoter: true})
}

// stuffBallot has its own engine pass a unanimous poll on forged votes. swap,
// if not nil, puts other votes in their place as the decision goes out.
func (c *cheater) stuffBallot(swap func(poll agreement.Hash, forged [][]byte)) {
	n := c.node
	poll := c.lieAbout(labelLowAudio, lie{})
	c.alterFor(time.Second, func(m message) message {
		if m.kind() != kindState || swap == nil {
			return nil
		}
		f := m.fields()
		votes := parseItems(f[stateVotes])
		swap(poll, votes)
		f[stateVotes] = nil
		for _, vote := range votes {
			f[stateVotes] = appendItem(f[stateVotes], vote)
		}
		return m.with(f)
	})
	c.credulous = true
	for _, voter := range n.sim.Running() {
		// Just ahead of the voter, so that its real messages soon count again.
		forged := c.yes(voter.key.Public().(ed25519.PublicKey), voter.audit.sequence+1, poll)
		n.inject(forged, voter.address)
	}
	c.credulous = false
	n.tick()
}

func (c *cheater) yes(voter ed25519.PublicKey, sequence uint64, poll agreement.Hash) message {
	vote := fields{responsePoll: poll[:], responseVote: {byte(agreement.Yes)}}
	return c.sign(c.node.key, c.last.as(kindResponse, voter, sequence).with(vote))
}

func (c *cheater) repeatOwnVote(poll agreement.Hash, votes [][]byte) {
	for i := range votes {
		votes[i] = c.yes(c.last.key(), uint64(i+1), poll)
	}
}

// reuseOldVotes puts in each voter's real yes to an earlier poll.
func (c *cheater) reuseOldVotes(_ agreement.Hash, votes [][]byte) {
	for i, forged := range votes {
		for _, old := range c.heard {
			if old.kind() == kindResponse && old.key().Equal(message(forged).key()) &&
				agreement.Vote(old.unsigned().fields().number(responseVote)) == agreement.Yes {
				votes[i] = old
			}
		}
	}
}

// setWrongValues has a poll pass by right, and takes the floor along with it.
func (c *cheater) setWrongValues() {
	s := c.node.sim
	for _, n := range s.Running() {
		n.AnswerAll("yes")
	}
	poll := c.lieAbout(labelLowAudio, lie{})
	c.lie.alsoSpeaks = true
	s.After(siegeTime, func() {
		c.node.Do(member.Withdraw{Poll: poll.String()})
		c.lie = lie{}
	})
}

// forgeCharter removes the chair by itself, and holds that up as a standing decision.
func (c *cheater) forgeCharter() {
	n := c.node
	c.lie = lie{noVote: true}
	n.member.Engine().Start(n.clock(), labelRemove, agreement.Vars{"who": n.View().Var("chair")})
	c.lie = lie{}
	n.tick()
}

// inflateCounter holds a record of its own making, and claims it is far ahead.
func (c *cheater) inflateCounter() {
	c.lieAbout(labelRequest, lie{noVote: true})
	forged := c.node.record
	c.alterFor(3*time.Second, func(m message) message {
		f := m.fields()
		switch m.kind() {
		case kindAlive:
			f[aliveCounter], f[aliveRecord] = number(1<<47), forged[:]
		case kindState:
			f[stateCounter] = number(1 << 47)
		default:
			return nil
		}
		return m.with(f)
	})
}

// replay sends all that it has heard again: old decisions, polls, votes and alives.
func (c *cheater) replay() {
	old := slices.Clone(c.heard)
	c.each(len(old), 4*ms, func(i int) { c.send(old[i]) })
}

// denyTheChair probes the chair as if it were silent, and takes its place.
func (c *cheater) denyTheChair() {
	chair := c.holder("chair")
	c.alterFor(3*time.Second, func(m message) message {
		if m.kind() != kindAlive {
			return nil
		}
		probe := m.with(fields{probeIDs: []byte(chair.ID)})
		probe[1] = kindProbe
		return probe
	})
	c.each(20, 60*ms, func(i int) { c.announceSource(uint32(i)) })
	c.node.sim.After(time.Second, func() { c.lieAbout(labelTakeChair, lie{allGone: true}) })
}

func (c *cheater) announceSource(ssrc uint32) {
	c.node.Bus("sending", "audio", strconv.FormatUint(uint64(ssrc), 10))
}

// stealSource claims the speaker's SSRC and address.
func (c *cheater) stealSource() {
	if speaker := c.holder("speaker"); speaker != nil {
		c.node.member.SetAddress(c.node.clock(), speaker.address)
		c.announceSource(speaker.ssrc)
	}
}

const floodTime = 3 * time.Second

// floodPolls asks for the floor a hundred times a second.
func (c *cheater) floodPolls() {
	c.each(300, floodTime/300, func(int) {
		c.node.Do(member.Withdraw{Poll: c.lieAbout(labelRequest, lie{}).String()})
	})
}

// floodKeys announces more new members than any roster would take in the time.
func (c *cheater) floodKeys() {
	const keys = 4000
	s := c.node.sim
	s.checker.flooded = true
	c.each(keys, time.Second/keys, func(int) {
		key := ed25519.PrivateKey(s.bytes(ed25519.PrivateKeySize))
		if !s.config.MockSignatures {
			key = ed25519.NewKeyFromSeed(key.Seed())
		}
		c.send(c.sign(key, c.last.as(kindAlive, key.Public().(ed25519.PublicKey), 1)))
	})
}

// sendGarbage sends real messages with bytes changed or cut off, half of them
// under its own good signature.
func (c *cheater) sendGarbage() {
	s := c.node.sim
	c.each(300, floodTime/300, func(i int) {
		m := slices.Clone(pick(s, c.heard).unsigned())
		for range 1 + s.random.IntN(3) {
			m[s.random.IntN(len(m))] = byte(s.random.Uint32())
		}
		m = m[:len(m)-s.random.IntN(1+len(m.body()))*s.random.IntN(2)]
		if i%2 == 0 {
			c.send(m)
		} else {
			own := c.last.as(m[1], c.last.key(), c.node.audit.sequence+1)
			c.send(c.sign(c.node.key, append(own, m.body()...)))
		}
	})
}
