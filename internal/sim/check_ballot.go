package sim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

// A motion is a formal ballot, as its mover opened it.
type motion struct {
	mover *Node
	roll  []agreement.ID
}

// noteBallot sees a poll as it is first signed.
func (c *checker) noteBallot(n *Node, poll agreement.Poll, f fields) {
	if f[pollRoll] == nil {
		return
	}
	roll := slices.Clone(n.View().Members())
	var ids []byte
	for _, id := range roll {
		ids = append(ids, id...)
	}
	if agreement.HashOf(ids) != f.hash(pollRoll) {
		c.sim.failf("counted: %s opens a ballot of others than those present", n.Name)
	}
	put(&c.ballots, poll.ID, &motion{n, roll})
}

// reachTime is longer than a member may go unheard and still count as reached:
// two intervals between its alives, which grow with the group.
func (c *checker) reachTime() time.Duration {
	return max(5, time.Duration(len(c.sim.nodes))) * 500 * ms
}

// checkClosing sees a member end a ballot with a tally, and a failure or none.
func (c *checker) checkClosing(n *Node, b *motion, tally agreement.Tally, silent int, failure string) {
	c.sim.Covered.add("ballot: " + cmp.Or(failure, "carried"))
	if n != b.mover {
		c.sim.Covered.add("ballot: closed by another than its mover")
	}
	reached := 0
	for _, id := range b.roll {
		if voter := c.sim.byID[id]; voter == nil || voter == n || voter.saidBye || !admits(n.View(), id) || c.sim.now-n.pathFrom(voter).heardAt < c.reachTime() {
			reached++
		}
	}
	switch {
	case n.cheater != nil:
	case silent != tally.NoReply:
		c.sim.failf("counted: %s has %d silent voters, not %d", n.Name, silent, tally.NoReply)
	case failure == string(agreement.Withdrawn) && n != b.mover:
		c.sim.failf("counted: %s withdraws another's motion", n.Name)
	case failure != string(agreement.Withdrawn) && 2*reached <= len(b.roll):
		c.sim.failf("counted: %s declares a result, and reaches %d of %d voters", n.Name, reached, len(b.roll))
	}
}

// minute writes down a result, as a member's minutes do.
func (c *checker) minute(n *Node, e member.Closed) {
	last, had := n.audit.minutes[e.Poll]
	if e.Correction {
		c.sim.Covered.add("minutes: correction")
	}
	if had && last.Passed != e.Passed && !e.Correction || !had && e.Correction {
		c.sim.failf("counted: %s minutes %q with correction %v", n.Name, e.Label, e.Correction)
	}
	put(&n.audit.minutes, e.Poll, e)
}

// untrueMinutes describes an entry that does not fit the record its member holds,
// or one that is missing, if there is one.
func (c *checker) untrueMinutes() string {
	for _, n := range c.sim.Running() {
		head := c.records[n.record]
		if head == nil || head.counter > resultReach {
			continue
		}
		decided := head.decisions()
		for _, poll := range slices.Sorted(maps.Keys(n.audit.minutes)) {
			id, _ := agreement.ParseHash(poll)
			if fault := c.untrueEntry(id, n.audit.minutes[poll], decided[id]); fault != "" {
				return fmt.Sprintf("counted: %s's minutes of %.6s %s", n.Name, id, fault)
			}
		}
		before := n.audit.first.decisions()
		for id := range decided {
			if _, has := n.audit.minutes[id.String()]; !has && c.ballots[id] != nil && before[id] == nil && c.witnesses(id, nil) > 0 {
				return fmt.Sprintf("counted: %s's minutes lack %.6s", n.Name, id)
			}
		}
	}
	return ""
}

// untrueEntry says what is wrong with the last entry on a poll, which truth has
// decided unless it is nil.
func (c *checker) untrueEntry(id agreement.Hash, e member.Closed, truth *lineage) string {
	b, tally := c.ballots[id], agreement.Tally{Yes: e.Yes, No: e.No, Abstain: e.Abstain, NoReply: e.NoReply}
	switch {
	case truth != nil && (e.Reason != truth.failure || b != nil && tally != truth.tally):
		return fmt.Sprintf("have %q with %+v, not %q with %+v", e.Reason, tally, truth.failure, truth.tally)
	case truth != nil:
	case e.Passed || b != nil && (e.Reason == string(agreement.Rejected) || e.Reason == string(agreement.Withdrawn)):
		return fmt.Sprintf("have a result, %q, that the record has not", cmp.Or(e.Reason, "carried"))
	case b != nil && e.Reason == string(agreement.Timeout) && 2*c.witnesses(id, b) > len(b.roll):
		return "have no result, though most of its voters are there"
	}
	return ""
}

// witnesses returns how many running members have a ballot in their minutes. If
// b is not nil, only its voters count who still wait for a result.
func (c *checker) witnesses(id agreement.Hash, b *motion) (count int) {
	for _, n := range c.sim.Running() {
		if e, has := n.audit.minutes[id.String()]; has && (b == nil || slices.Contains(b.roll, n.ID) && e.Reason == string(agreement.Timeout)) {
			count++
		}
	}
	return count
}
