package ui

import (
	"testing"
	"time"

	"github.com/ctconf/ct/internal/member"
)

// asked seats a user who has had time to read a motion of her own, with carol's request behind it.
func asked(t *testing.T) *user {
	u := inRoom(t, meeting())
	motion := member.OpenPoll{ID: "m", Initiator: "alice", Text: "Adjourn?", Asked: true, Ballot: true}
	u.change(asks(motion, request("carol")))
	u.wait(time.Second)
	return u
}

func TestFirstLetterOfAWordIsNoCommand(t *testing.T) {
	for _, words := range []string{"yes, do\n", "no", "a moment", "y\n", "wait", "maybe", "hello", "quite so"} {
		u := asked(t)
		u.write(words)
		u.wait(time.Second)
		u.gave()
		u.sees("looks like typing")
		if u.term.done {
			t.Errorf("%q quits", words)
		}
	}
}

func TestLetterThatStandsAloneActs(t *testing.T) {
	u := asked(t)
	u.write("y")
	u.gave()
	u.wait(letterGap)
	u.gave(member.Vote{Poll: "m", Vote: "yes"})
}

func TestHeldVoteKeepsToItsQuestion(t *testing.T) {
	u := asked(t)
	u.write("n")
	u.send(keyEvent("Tab"))
	u.gave(member.Vote{Poll: "m", Vote: "no"})

	u.write("y")
	u.change(asks(request("dave")))
	u.wait(letterGap)
	u.gave(member.Vote{Poll: "from-carol", Vote: "yes"})
}

func TestHeldLetterCanBeTakenBack(t *testing.T) {
	for _, key := range []string{"Esc", "Backspace"} {
		u := asked(t)
		u.write("y")
		u.send(keyEvent(key))
		u.wait(time.Second)
		u.gave()
	}
}

func TestMicrophoneAndFloorInOneBreath(t *testing.T) {
	u := inRoom(t, meeting())
	u.write("m ")
	u.gave(member.Mic{On: true}, member.Floor{Want: true})
	u.change(func(s *snapshot) { s.Mic = true })
	u.write("m")
	u.gave(member.Mic{})
}
