package ui

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

var alone = []health.Condition{{Name: "alone", Cause: "Nobody else is heard.", Remedy: "Wait for them."}}

func TestConditionsShowWhileTheyHold(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(func(s *snapshot) {
		s.Conditions = append(alone, health.Condition{Cause: "The disk is full.", Remedy: "Make room."})
	})
	u.wait(2 * messageTime)
	u.sees("2 problems", "! Nobody else is heard. Wait for them.", "! The disk is full. Make room.", "Chat and log")
	u.change(func(s *snapshot) { s.Polls = []member.OpenPoll{request("bob"), request("carol")} })
	u.sees("2 problems", "Nobody else is heard.")
	u.change(func(s *snapshot) { s.Conditions = nil })
	u.seesNo("problem")
}

func TestManyConditionsHaveAPage(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(func(s *snapshot) {
		for i := range 8 {
			s.Conditions = append(s.Conditions, health.Condition{Cause: fmt.Sprint("Fault ", i), Remedy: fmt.Sprint("Remedy ", i)})
		}
	})
	u.sees("8 problems", "press ! to read more", "Fault 0", "carol")
	u.press("!")
	u.sees("Fault 7", "Remedy 7")
	u.change(func(s *snapshot) { s.Conditions = nil })
	u.sees("nothing wrong")
}

func TestFailureLeavesTheMessageLineOnSuccess(t *testing.T) {
	s := meeting()
	for _, success := range []member.Event{member.Result{Passed: true}, member.Turn{Member: s.Me}} {
		u := inRoom(t, s)
		u.hear(member.Result{Label: "Request Floor", Text: "Request Floor failed: no"}, success)
		if got := strings.Count(u.text(), "Request Floor failed"); got != 1 {
			t.Errorf("after %#v it should be in the log only:\n%s", success, u.text())
		}
	}
}

func TestLostMotionIsCountedOnceInTheLog(t *testing.T) {
	u := inRoom(t, meeting())
	u.hear(member.Closed{Poll: "p", Label: "Motion", Reason: "rejected", No: 2},
		member.Result{Poll: "p", Label: "Motion", Reason: "rejected", Text: "Motion failed: it was voted down"})
	u.wait(messageTime)
	if got := strings.Count(u.text(), "Motion failed"); got != 1 {
		t.Errorf("it is logged %d times:\n%s", got, u.text())
	}
}
