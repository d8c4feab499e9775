package ui

import (
	"slices"
	"testing"

	"github.com/ctconf/ct/internal/conference"
)

var announced = []Session{
	{Key: "a", Title: "Board [red]", Detail: "parliamentary", Refusal: "Wait for an invitation"},
	{Key: "b", Title: "Stand-up", Detail: "round-table"},
}

func TestPickerJoinsWhatIsUnderTheCursor(t *testing.T) {
	u := atTerminal(t)
	p := newPicker(u.term, nil)
	u.press("Enter")
	u.sees("Nothing yet", "ct start TITLE")

	p.show(Listing{Sessions: announced[1:]})
	p.show(Listing{Sessions: announced})
	u.press("Enter")
	u.sees("Board [red]", "round-table")
	if want := (Choice{Session: "b"}); p.choice != want || !u.term.done {
		t.Errorf("chose %+v, want %+v", p.choice, want)
	}
}

func TestPickerDoesNotJoinAnotherInPlaceOfOneThatEnded(t *testing.T) {
	u := atTerminal(t)
	p := newPicker(u.term, nil)
	p.show(Listing{Sessions: announced})
	p.show(Listing{Sessions: announced[1:]})
	if u.press("Enter"); u.term.done {
		t.Errorf("chose %+v", p.choice)
	}
}

func TestPickerStaysOpenOnWhatCannotBeJoined(t *testing.T) {
	u := atTerminal(t)
	p := newPicker(u.term, nil)
	p.show(Listing{Sessions: announced})
	u.press("Enter")
	u.sees("Wait for an invitation")
	if u.term.done {
		t.Errorf("chose %+v", p.choice)
	}
}

func TestPickerSearch(t *testing.T) {
	u := atTerminal(t)
	p := newPicker(u.term, nil)
	p.show(Listing{Sessions: announced})
	u.write("/stand\n")
	u.seesNo("Board")
	if u.press("Enter"); p.choice.Session != "b" {
		t.Errorf("chose %+v, want the stand-up", p.choice)
	}
}

func TestPickerAnswersInvitations(t *testing.T) {
	u := atTerminal(t)
	var answers []conference.Answer
	p := newPicker(u.term, func(a conference.Answer) error {
		answers = append(answers, a)
		return nil
	})
	p.show(Listing{Invitations: []conference.Invitation{{ID: "1", Name: "bob", Title: "Lunch"}}})
	u.press("n", "Enter")
	p.show(Listing{Invitations: []conference.Invitation{{ID: "2", Name: "carol", Title: "Review"}}})
	u.write("y") // too soon
	u.sees("carol invites you to Review")
	u.press("y")
	want := []conference.Answer{{Invitation: "1"}, {Invitation: "2", Accept: true}}
	if !slices.Equal(answers, want) || p.choice != (Choice{Invitation: "2"}) {
		t.Errorf("answered %+v and chose %+v, want %+v and the second", answers, p.choice, want)
	}
}

func TestPickerShowsAWarningWhileItLasts(t *testing.T) {
	u := atTerminal(t)
	p := newPicker(u.term, nil)
	p.show(Listing{Sessions: announced, Warning: "The network is down."})
	u.press("Down")
	u.sees("Stand-up", "The network is down.")
	p.show(Listing{Sessions: announced})
	u.press("Up")
	u.seesNo("The network is down.")
}
