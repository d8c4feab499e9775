package agreement

import (
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement/internal/wire"
)

func TestNoVoteTakesOneDelay(t *testing.T) {
	n := newNetwork(t, 4)
	id := n.members[2].start("set", Vars{"topic": String("budget")})
	n.members[2].wantResults(id, Passed)
	n.run(delay)
	n.wantAll("topic", String("budget"))
}

func TestOneVoterTakesTwoDelays(t *testing.T) {
	n := newNetwork(t, 4)
	chair, asker := n.members[0], n.members[1]
	chair.answer = Yes
	id := asker.start("request", nil)
	n.run(2 * delay)
	n.wantAll("speaker", asker.value())
	asker.wantResults(id, Passed)
	if got := eventsOf[Query](n.members[2]); len(got) != 0 {
		t.Errorf("a bystander was asked %v", got)
	}
}

func TestVotingRules(t *testing.T) {
	panel := List(String(string(testID(1))), String(string(testID(2))))
	for _, tt := range []struct {
		name, label string
		answers     [4]Vote // of members 0 to 3; member 4 starts the poll
		want        Reason
		atOnce      bool
	}{
		{"one voter says no", "request", [4]Vote{No}, Rejected, true},
		{"one voter abstains", "request", [4]Vote{Abstain}, Rejected, true},
		{"one voter is silent", "request", [4]Vote{}, Timeout, false},
		{"initiator is not allowed", "revoke", [4]Vote{}, NotAllowed, true},
		{"policy fails", "nonsense", [4]Vote{}, PolicyError, true},
		{"list says yes", "panel", [4]Vote{No, Yes, Yes}, Passed, true},
		{"one of a list says no", "panel", [4]Vote{Yes, NoReply, No}, Rejected, true},
		{"three of five", "majority", [4]Vote{Yes, Yes}, Passed, true},
		{"two of five", "majority", [4]Vote{Yes}, Timeout, false},
		{"majority out of reach", "majority", [4]Vote{No, No, Abstain}, Rejected, true},
		{"unanimous with an abstention", "unanimous", [4]Vote{Yes, Yes, Abstain, Yes}, Passed, true},
		{"unanimous with one no", "unanimous", [4]Vote{No}, Rejected, true},
		{"unanimous with one silent", "unanimous", [4]Vote{Yes, Yes, Yes}, Timeout, false},
		{"ballot carried at its end", "motion", [4]Vote{Yes}, Passed, false},
		{"ballot lost at its end", "motion", [4]Vote{Yes, No}, Rejected, false},
	} {
		t.Run(tt.name, func(t *testing.T) {
			n := newNetwork(t, 5)
			for i, v := range tt.answers {
				n.members[i].answer = v
			}
			initiator := n.members[4]
			id := initiator.start(tt.label, Vars{"voters": panel})
			if n.run(3 * delay); !tt.atOnce {
				initiator.wantResults(id)
				n.run(11 * time.Second)
			}
			initiator.wantResults(id, tt.want)
			n.run(5 * time.Second)
			initiator.wantResults(id, tt.want)
			if tt.want == Passed {
				n.wantAll("voters", panel)
			} else {
				n.wantAll("voters", Value{})
			}
			for _, m := range n.members {
				if open := m.Polls(); len(open) > 0 || m.Stats().Refused > 0 {
					t.Errorf("%s has %d polls open and refused %d decisions", m.me.Name, len(open), m.Stats().Refused)
				}
			}
		})
	}
}

func TestLastAnswerInABallotCounts(t *testing.T) {
	n := newNetwork(t, 3)
	a, b, c := n.members[0], n.members[1], n.members[2]
	id := a.start("motion", Vars{"topic": String("adjourn")})
	n.run(delay)
	a.vote(id, Yes)
	b.vote(id, Yes)
	n.run(time.Second)
	b.vote(id, No)
	n.run(time.Second)
	if got, want := c.Polls()[0].Poll.Tally, (Tally{Yes: 1, No: 1, NoReply: 1}); got != want {
		t.Fatalf("running tally is %+v, want %+v", got, want)
	}
	c.vote(id, Abstain)
	n.run(time.Second)
	a.wantResults(id, Rejected)
	if got, want := eventsOf[Closed](b)[0].Poll.Tally, (Tally{Yes: 1, No: 1, Abstain: 1}); got != want {
		t.Errorf("final tally is %+v, want %+v", got, want)
	}
}

func TestChairGrantsWaitingRequestsInTurn(t *testing.T) {
	n := newNetwork(t, 3)
	first, second := n.members[1].start("request", nil), n.members[2].start("request", nil)
	n.run(time.Second)
	n.members[0].vote(second, Yes)
	n.members[0].vote(first, Yes)
	n.run(time.Second)
	n.wantAll("speaker", n.members[1].value())
	n.members[1].wantResults(first, Passed)
	n.members[2].wantResults(second, Passed)
}

func TestRaceLoserIsRetriedUnlessItsReadsChanged(t *testing.T) {
	n := newNetwork(t, 3)
	a, b := n.members[1], n.members[2]
	first, second := a.start("set", Vars{"a": Bool(true)}), b.start("set", Vars{"b": Bool(true)})
	n.run(time.Second)
	n.wantAll("a", Bool(true))
	n.wantAll("b", Bool(true))
	a.wantResults(first, Passed)
	b.wantResults(second, Passed)

	first, second = a.start("add", nil), b.start("add", nil)
	n.run(time.Second)
	n.wantAll("count", Number(1))
	if !a.record.includes(first) {
		a, b, first, second = b, a, second, first
	}
	a.wantResults(first, Passed)
	b.wantResults(second, Passed, Superseded)
}

func TestWithdrawnPollLeavesTheVoter(t *testing.T) {
	n := newNetwork(t, 2)
	id := n.members[1].start("request", nil)
	n.run(delay)
	if err := n.members[1].Withdraw(n.now, id); err != nil {
		t.Fatal(err)
	}
	n.run(delay)
	n.members[1].wantResults(id, Withdrawn)
	if err := n.members[0].Vote(n.now, id, Yes); err == nil {
		t.Error("the chair could still grant it")
	}
}

func TestDeadVoter(t *testing.T) {
	n := newNetwork(t, 4)
	n.kill(n.members[0])
	asker := n.members[0]
	id := asker.start("request", nil)
	n.run(2500 * ms)
	asker.wantResults(id, NoVoter)
	asker.wantResults(asker.start("request", nil), NoVoter)
	asker.start("succeed", nil)
	n.run(300 * ms)
	n.wantAll("chair", asker.value())
}

func TestUnanimityDoesNotWaitForTheDead(t *testing.T) {
	n := newNetwork(t, 5)
	n.kill(n.members[4])
	for _, m := range n.members {
		m.answer = Yes
	}
	id := n.members[1].start("unanimous", Vars{"audio": String("gsm")})
	n.run(3 * time.Second)
	n.members[1].wantResults(id, Passed)
	n.wantAll("audio", String("gsm"))
}

func TestLargeVoteUnderLoss(t *testing.T) {
	n := newNetwork(t, 30)
	n.loss = 0.2
	for _, m := range n.members {
		m.answer = Yes
	}
	text := String(strings.Repeat("x", 900))
	id := n.members[3].start("unanimous", Vars{"text": text})
	n.run(6 * time.Second)
	n.members[3].wantResults(id, Passed)
	n.wantAll("text", text)
}

func TestOnlyTheAdmittedTakePart(t *testing.T) {
	n := newNetwork(t, 0)
	n.session = Vars{VarAdmitted: List(String(string(testID(0))), String(string(testID(1))))}
	n.gather(3)
	chair, member, guest := n.members[0], n.members[1], n.members[2]
	chair.answer, guest.answer = Yes, No
	guest.wantResults(guest.start("set", nil), NotAllowed)
	id := member.start("unanimous", nil)
	n.run(time.Second)
	member.wantResults(id, Passed)

	guest.start("knock", nil)
	n.run(time.Second)
	id = member.start("unanimous", nil)
	n.run(time.Second)
	member.wantResults(id, Rejected)

	chair.start("set", Vars{VarRemoved: List(guest.value())})
	n.run(time.Second)
	guest.wantResults(guest.start("knock", nil), NotAllowed)
}

func TestPollReplacesThePolicy(t *testing.T) {
	n := newNetwork(t, 3)
	chair, asker := n.members[0], n.members[1]
	chair.answer, n.members[2].answer = Yes, Yes
	asker.start("request", nil)
	n.run(time.Second)

	broken, err := asker.Offer([]byte("broken"))
	if err == nil {
		t.Fatal("a broken policy was accepted")
	}
	asker.wantResults(asker.start("majority", Vars{VarPolicy: String(broken.String())}), PolicyError)

	n.loss = 0.2
	source := "laps" + strings.Repeat(" ", 5*wire.ChunkSize)
	hash, err := asker.Offer([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	asker.start("majority", Vars{VarPolicy: String(hash.String())})
	n.run(4 * time.Second)
	late := n.config(9)
	late.Source = nil
	n.start(late)
	n.run(4 * time.Second)
	n.wantAll("laps", Number(0))
	n.wantAll("count", Value{})
	n.wantAll("speaker", asker.value())
}
