package ui

import (
	"errors"
	"testing"

	"github.com/ctconf/ct/internal/member"
)

func value(t *testing.T, kind, text string) member.Value {
	t.Helper()
	v, err := member.Arg{Kind: kind}.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestMenuSaysWhyNot(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("p", "End", "Enter")
	u.sees("Not now: only bob may start it")
	u.gave()
	u.change(func(s *snapshot) { s.Menu[0].Unavailable = "" })
	u.press("Enter")
	u.gave(member.Poll{Label: "Release Floor", Args: member.Vars{}})
}

func TestFormKeepsWhatWasTyped(t *testing.T) {
	u := inRoom(t, meeting())
	u.write("pmot\n")
	u.press("Enter")
	u.sees("text is empty")
	u.paste("Adjourn\nnow")
	u.write("\n60x\n")
	u.sees(`seconds must be a number, not "60x"`)
	u.press("Backspace", "Enter")
	u.write("two\n")
	u.client.refusal = errors.New("too many open polls")
	u.press("Enter")
	u.sees("too many open polls", "Adjourn now")
	u.client.refusal = nil
	u.press("Enter")
	u.gave(member.Poll{Label: "Motion", Args: member.Vars{
		"text": value(t, "text", "Adjourn now"), "seconds": value(t, "number", "60"), "majority": value(t, "choice", "two-thirds"),
	}})
	u.seesNo("Adjourn now")
}

func TestMemberArgument(t *testing.T) {
	u := inRoom(t, meeting())
	pass := member.Poll{Label: "Pass Chair", Args: member.Vars{"who": value(t, "member", "dave")}}
	u.press("p", "Down", "Enter")
	u.write("zz\n")
	u.sees("No match", "pick who from the list")
	u.press("Ctrl-U")
	u.write("DA\n")
	u.gave(pass)

	u.click("dave")
	u.click("Pass Chair")
	u.gave(pass)
}

func TestMemberArgumentOffersTheQueueFirst(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(func(s *snapshot) { s.Queue = []member.ID{"dave", "carol"} })
	u.sees("2 members waiting")
	u.write("ppass\n\n")
	u.gave(member.Poll{Label: "Pass Chair", Args: member.Vars{"who": value(t, "member", "dave")}})
}

func TestFormNeverNamesAnotherMemberInPlaceOfOneWhoLeft(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("p", "Down", "Enter", "End")
	u.change(func(s *snapshot) { s.Members = s.Members[:3] })
	u.press("Enter")
	u.gave()
}

func TestPolicyArgument(t *testing.T) {
	u := inRoom(t, meeting())
	for typed, want := range map[string]string{"token": "token", "ope": "ope", "my rules.lua": "my rules.lua"} {
		u.write("pchange\n" + typed + "\n")
		u.gave(member.Poll{Label: "Change Policy", Args: member.Vars{"policy": value(t, "policy", want)}})
	}
	u.write("pchange\n")
	u.press("Down", "Enter")
	u.gave(member.Poll{Label: "Change Policy", Args: member.Vars{"policy": value(t, "policy", "open")}})
}

func TestInviteSeveral(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("i")
	u.sees("nobody to invite")
	u.change(func(s *snapshot) {
		s.Nearby = []member.Neighbour{{ID: "bob", Name: "bob"}, {ID: "e", Name: "erin"}, {ID: "f", Name: "frank", Busy: true}}
	})
	u.press("i", "Space", "Down", "Space")
	u.sees("[x] erin", "in a conference")
	u.press("Enter", "s", "Down", "Enter")
	u.gave(member.Invite{Who: []string{"e", "f"}}, member.Aside{With: []string{"carol"}})
}
