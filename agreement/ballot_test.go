package agreement

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"
)

// wantClosed checks all that each of the members has been told of a ballot's end.
func wantClosed(t *testing.T, poll Hash, want string, members ...*testMember) {
	t.Helper()
	for _, m := range members {
		var got []string
		for _, c := range eventsOf[Closed](m) {
			if c.Poll.ID == poll {
				got = append(got, fmt.Sprint(cmp.Or(c.Reason, "carried"), " ", c.Poll.Tally, map[bool]string{true: " corrected"}[c.Correction]))
			}
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s was told %q, want %q", m.me.Name, got, want)
		}
	}
}

// move has the first member put a motion, and those who have an answer give it.
func (n *network) move(answers ...Vote) Hash {
	poll := n.members[0].start("motion", nil)
	n.run(200 * ms)
	for i, answer := range answers {
		if answer != NoReply {
			n.members[i].vote(poll, answer)
		}
	}
	n.run(200 * ms)
	return poll
}

func TestBallotOutlivesItsMover(t *testing.T) {
	for name, end := range map[string]func(*network){
		"quits":   func(n *network) { n.members[0].Leave(n.now) },
		"crashes": func(*network) {},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, 4)
			poll := n.move(Yes)
			end(n)
			n.kill(n.members[0])
			for _, m := range n.members {
				m.vote(poll, No)
			}
			n.run(3 * time.Second)
			wantClosed(t, poll, "rejected {1 3 0 0}", n.members...)
		})
	}
}

func TestMoverWhoIsCutOffLearnsTheResultLate(t *testing.T) {
	n := newNetwork(t, 4)
	poll, mover := n.move(Yes), n.members[0]
	mover.side = 1
	for _, m := range n.members[1:] {
		m.vote(poll, No)
	}
	n.run(20 * time.Second)
	mover.side = 0
	n.run(3 * time.Second)
	wantClosed(t, poll, "rejected {1 3 0 0}", n.members[1:]...)
	wantClosed(t, poll, "timeout {1 0 0 3}, rejected {1 3 0 0} corrected", mover)
	mover.wantResults(poll, Timeout, Rejected)
}

func TestEvenSplitHasAResultOnlyOnceItHeals(t *testing.T) {
	n := newNetwork(t, 4)
	poll := n.move()
	n.members[2].side, n.members[3].side = 1, 1
	for i, answer := range []Vote{Yes, Yes, No, Abstain} {
		n.members[i].vote(poll, answer)
	}
	n.run(time.Minute)
	n.members[2].side, n.members[3].side = 0, 0
	n.run(5 * time.Second)
	wantClosed(t, poll, "timeout {2 0 0 2}, carried {2 1 1 0} corrected", n.members[:2]...)
	wantClosed(t, poll, "timeout {0 1 1 2}, carried {2 1 1 0} corrected", n.members[2:]...)
}

func TestElectorateIsFixedWhenABallotOpens(t *testing.T) {
	n := newNetwork(t, 3)
	poll := n.move(Yes, Yes)
	n.kill(n.members[2])
	late := n.join()
	n.run(9 * time.Second)
	if wantClosed(t, poll, "", n.members...); len(eventsOf[Query](late)) > 0 {
		t.Error("a latecomer is asked")
	}
	n.run(2 * time.Second)
	wantClosed(t, poll, "carried {2 0 0 1}", n.members...)
}

func TestVoteThatTheTellerMissedIsPassedOn(t *testing.T) {
	n := newNetwork(t, 4)
	poll, voter := n.move(Yes, No, Yes), n.members[3]
	n.members[0].side = 1
	voter.vote(poll, No)
	n.run(200 * ms)
	n.kill(voter)
	n.members[0].side = 0
	n.run(4 * time.Second)
	wantClosed(t, poll, "rejected {2 2 0 0}", n.members...)
}

func TestFalseResultsAreRefused(t *testing.T) {
	for name, cheat := range map[string]func(n *network, cheater *testMember, p *poll){
		"a defeat before all have voted": func(_ *network, c *testMember, p *poll) { c.decide(p, Rejected) },
		"a defeat against the votes": func(n *network, c *testMember, p *poll) {
			n.members[0].side = 1 // or it would close the ballot first
			n.members[3].vote(p.ID, Yes)
			n.run(100 * ms)
			c.decide(p, Rejected)
		},
		"a defeat that leaves out votes": func(n *network, c *testMember, p *poll) {
			n.run(9 * time.Second)
			own, _ := p.votes.Of(c.ID())
			p.votes = box{}
			p.votes.Put(c.ID(), own)
			c.decide(p, Rejected)
		},
		"another's withdrawal": func(_ *network, c *testMember, p *poll) { c.decide(p, Withdrawn) },
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, 4)
			poll, cheater := n.move(Yes, No, Yes), n.members[1]
			cheat(n, cheater, cheater.findPoll(poll))
			if cheater.record.counter != 1 {
				t.Fatal("the cheater made no decision")
			}
			n.run(15 * time.Second)
			if closed := eventsOf[Closed](n.members[2]); len(closed) != 1 || closed[0].Reason != Passed {
				t.Errorf("an honest member was told %+v", closed)
			}
		})
	}
}

func TestMoverCannotLeaveVotersOffTheRoll(t *testing.T) {
	n := newNetwork(t, 5)
	mover, friend := n.members[0], n.members[1]
	mover.answer, friend.answer = Yes, Yes
	// Its own record says that only these two take part, until the poll is out.
	held := *mover.record
	held.admitted = map[ID]bool{mover.ID(): true, friend.ID(): true}
	honest := mover.record
	mover.record = &held
	mover.start("motion", Vars{"n": Number(1)})
	mover.record = honest
	n.run(time.Second)
	if mover.record.counter != 1 {
		t.Fatal("the mover made no decision")
	}
	for range 15 {
		if n.run(time.Second); n.members[4].View().Var("n") != (Value{}) {
			t.Fatal("two of five have carried a motion")
		}
	}
}

func TestOneOfTwoDecidesNothingForBoth(t *testing.T) {
	n := newNetwork(t, 2)
	alone := n.members[1]
	alone.side = 1
	early := alone.start("majority", Vars{"n": Number(1)})
	n.run(8 * time.Second)
	alone.wantResults(early, NoVoter)
	alone.wantResults(alone.start("motion", nil), NoVoter)
}

func TestVersionOneBallotWaitsForItsMover(t *testing.T) {
	n := newNetwork(t, 0)
	n.version = 1
	n.gather(4)
	poll, mover := n.move(Yes), n.members[0]
	mover.side = 1
	for _, m := range n.members[1:] {
		m.vote(poll, No)
	}
	n.run(8 * time.Second)
	mover.side = 0
	n.run(2 * time.Second)
	wantClosed(t, poll, "rejected {1 3 0 0}", n.members...)
}
