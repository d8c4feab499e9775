package ui

import (
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/member"
)

func asks(polls ...member.OpenPoll) func(*snapshot) {
	return func(s *snapshot) { s.Polls = polls }
}

func TestNoStrayKeyCastsAVote(t *testing.T) {
	for name, stray := range map[string]func(u *user){
		"Enter": func(u *user) {
			u.change(asks(request("carol")))
			u.press("Enter", "Enter")
		},
		"a key already on its way": func(u *user) {
			u.change(asks(request("carol")))
			u.write("y")
		},
		"a key held down": func(u *user) {
			u.change(asks(request("carol")))
			u.write(strings.Repeat("y", 30))
		},
		"the question is replaced": func(u *user) {
			u.change(asks(request("dave"), request("carol")))
			u.wait(5 * time.Second)
			u.change(asks(request("carol")))
			u.write("y")
		},
		"a message is being written": func(u *user) {
			u.press("t")
			u.change(asks(request("carol")))
			u.press("y", "Enter", "Enter", "n", "Enter", "Esc")
		},
		"a form is being filled in": func(u *user) {
			u.press("p", "Down", "Down", "Enter")
			u.change(asks(request("carol")))
			u.press("y", "Enter", "Esc")
		},
		"typing at the wrong place": func(u *user) {
			u.change(asks(request("carol")))
			u.wait(5 * time.Second)
			u.write("okay, any questions?\n")
		},
		"a paste": func(u *user) {
			u.change(asks(request("carol")))
			u.wait(5 * time.Second)
			u.paste("yes\nq")
		},
	} {
		t.Run(name, func(t *testing.T) {
			u := inRoom(t, meeting())
			stray(u)
			u.wait(time.Second)
			for _, cmd := range u.client.commands {
				if _, ok := cmd.(member.Say); !ok {
					t.Errorf("gave %+v", cmd)
				}
			}
			if u.term.done {
				t.Error("quit")
			}
			u.client.commands = nil
			u.press("y")
			u.gave(member.Vote{Poll: "from-carol", Vote: "yes"})
		})
	}
}

func TestOneAnswerIsNotTwo(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(asks(request("carol"), request("dave")))
	u.sees("2 questions for you")
	u.press("y")
	u.change(asks(request("dave")))
	u.write("y")
	u.gave(member.Vote{Poll: "from-carol", Vote: "yes"})
	u.sees("press y again")
}

func TestNewQuestionWaitsItsTurn(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(asks(request("carol")))
	u.wait(time.Second)
	u.change(asks(request("dave"), request("carol")))
	u.write("n")
	u.wait(letterGap)
	u.gave(member.Vote{Poll: "from-carol", Vote: "no"})
}

func TestEveryQuestionCanBeReached(t *testing.T) {
	u := inRoom(t, meeting())
	var polls []member.OpenPoll
	for _, p := range crowdOf(20) {
		polls = append(polls, request(p.Name))
	}
	u.change(asks(polls...))
	for _, poll := range polls {
		u.sees("► " + poll.Text)
		u.press("Tab")
	}
}

func TestDialogTellsOfQuestionBehindIt(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("?")
	u.change(asks(request("carol")))
	u.sees("1 question for you", "bob has the floor")
}

func TestBallot(t *testing.T) {
	u := inRoom(t, meeting())
	motion := member.OpenPoll{ID: "m", Initiator: "alice", Text: "Adjourn?", Asked: true, Ballot: true,
		Left: time.Minute, Tally: member.Tally{Yes: 1, NoReply: 3}}
	u.change(asks(motion))
	u.sees("Adjourn?", "1 yes, 0 no, 3 to vote", "1:00 left")
	u.press("a")
	motion.Vote, motion.Tally = "abstain", member.Tally{Yes: 1, Abstain: 1, NoReply: 2}
	u.change(asks(motion))
	u.sees("[Abstain]", "1 yes, 0 no, 1 abstain, 2 to vote")
	u.press("n", "w")
	u.gave(member.Vote{Poll: "m", Vote: "abstain"}, member.Vote{Poll: "m", Vote: "no"}, member.Withdraw{Poll: "m"})

	motion.Ballot = false // an informal answer is final
	u.change(asks(motion))
	u.press("y")
	u.gave()
}

func TestReadProposedPolicy(t *testing.T) {
	u := inRoom(t, meeting())
	poll := request("bob")
	poll.Source = "ct.vars { t = x[red] }\r\n" + strings.Repeat("\t-- rules\n", 98) + "-- the end\n"
	u.change(asks(poll))
	u.press("r")
	u.sees("  1 ct.vars { t = x[red] }", "  2   -- rules")
	u.press("y", "End")
	u.sees("100 -- the end")
	u.gave()
}

func TestInvitations(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(func(s *snapshot) {
		s.Invitations = []member.Invitation{{ID: "i", Name: "erin", Title: "Lunch"}}
		s.Calls = []member.Progress{{Invitation: "c", Name: "frank", Status: "ringing"}}
	})
	u.sees("erin invites you to Lunch. Accepting leaves this conference.", "You invited frank", "ringing")
	u.press("y", "n")
	u.write("busy\n")
	u.press("Tab", "w")
	u.gave(member.Answer{Invitation: "i", Accept: true}, member.Answer{Invitation: "i", Reason: "busy"}, member.Revoke{Invitation: "c"})
}

func TestRequestToJoinIsShownInFull(t *testing.T) {
	poll := request("zoe")
	poll.Text = "Zoe Fairweather asks to join (fingerprint u7mcyzvh2k3sgw5n4dqjbxla; this key is new here; another member is called Zoe Fairweather)"
	u := inRoom(t, meeting())
	u.resize(80, 24)
	u.change(asks(poll, request("carol"), request("dave")))
	if shown := strings.Join(strings.Fields(strings.ReplaceAll(u.text(), "│", "")), " "); !strings.Contains(shown, poll.Text) {
		t.Errorf("the question is cut:\n%s", u.text())
	}
}
