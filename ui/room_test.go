package ui

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/member"
)

type snapshot = member.Snapshot

func TestAtAGlance(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*snapshot)
		want []string
	}{
		"listening":         {func(*snapshot) {}, []string{"bob has the floor", "1:23", "what the chair can do", "Nobody hears you", "Space Ask for floor", "■■■·· good", "poor"}},
		"mic on, gated":     {func(s *snapshot) { s.Mic = true }, []string{"Ready", "Live when you may talk"}},
		"floor, mic off":    {func(s *snapshot) { s.Speaker, s.MayTalk, s.WantsFloor = s.Me, true, true }, []string{"You have the floor", "Press m to be heard", "Give up floor"}},
		"floor, mic on":     {func(s *snapshot) { s.Speaker, s.MayTalk, s.Mic = s.Me, true, true }, []string{"You have the floor", "LIVE"}},
		"no input":          {func(s *snapshot) { s.Speaker, s.MayTalk, s.Mic, s.NoInput = s.Me, true, true, true }, []string{"None", "No sound input"}},
		"no input, mic off": {func(s *snapshot) { s.Speaker, s.MayTalk, s.NoInput = s.Me, true, true }, []string{"Press Space when you have finished"}},
		"queued":            {func(s *snapshot) { s.Queue, s.WantsFloor = []member.ID{"dave", "alice", "carol"}, true }, []string{"You are 2nd of 3 in the queue", "1  dave", "Leave queue"}},
		"free":              {func(s *snapshot) { s.Speaker = "" }, []string{"Nobody has the floor"}},
		"open": {func(s *snapshot) {
			s.Speaker, s.MayTalk, s.Members = "", true, s.Members[:2]
		}, []string{"Everyone may talk"}},
		"no speaker variable": {func(s *snapshot) { s.Speaker, s.Variables = "", nil }, []string{"bob may talk", "Press p for", "\n m Microphone"}},
		"joining":             {func(s *snapshot) { *s = snapshot{} }, []string{"Joining"}},
		"waiting room":        {func(s *snapshot) { s.Waiting = true }, []string{"You are in the waiting room"}},
		"on hold":             {func(s *snapshot) { s.Suspended = true }, []string{"On hold", "press h to resume"}},
		"aside":               {func(s *snapshot) { s.Aside, s.Mic, s.MayTalk = []string{"carol"}, true, true }, []string{"Talking aside with carol", "LIVE", "In the aside only", "chair, aside"}},
		"no audio":            {func(s *snapshot) { s.Audio, s.Mic, s.MayTalk = false, true, true }, []string{"no audio tool"}},
		"long variable name": {func(s *snapshot) {
			s.Variables = []member.Variable{{Name: "a_name_that_is_too_long_to_show", Text: "its value"}}
		}, []string{"… its value"}},
		"hint":    {func(s *snapshot) { s.Hint = "Try the floor" }, []string{"Try the floor"}},
		"note":    {func(s *snapshot) { s.Members[3].Note = "Why now?" }, []string{"Why now?"}},
		"warning": {func(s *snapshot) { s.Conditions = alone }, []string{"Nobody else is heard"}},
	} {
		t.Run(name, func(t *testing.T) {
			snap := meeting()
			c.edit(&snap)
			u := inRoom(t, snap)
			u.sees(c.want...)
			if !strings.Contains(strings.Join(c.want, " "), "LIVE") {
				u.seesNo("LIVE")
			}
		})
	}
}

func TestClocksRunWithoutNewSnapshots(t *testing.T) {
	snap := meeting()
	snap.Polls = []member.OpenPoll{request("carol")}
	u := inRoom(t, snap)
	u.wait(10 * time.Second)
	u.sees("1:33", "0:20 left")
	if want := u.now.Add(time.Second); !u.term.last.stale.Equal(want) {
		t.Errorf("the next frame is due at %v, want %v", u.term.last.stale, want)
	}
	u.change(func(s *snapshot) { s.Speaker, s.Polls = "", nil })
	if due := u.term.last.stale; !due.IsZero() {
		t.Errorf("a frame is due at %v though no clock is running", due)
	}
}

func TestOneKeyForTheFloor(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("Space")
	u.gave(member.Floor{Want: true})
	u.change(func(s *snapshot) { s.WantsFloor = true })
	u.write("          ") // the key is held down, and repeats
	u.gave()
	u.press("Space")
	u.gave(member.Floor{Want: false})
}

func TestSwitches(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("m", "h", "d", "d")
	u.gave(member.Mic{On: true}, member.Suspend{}, member.Trace{On: true}, member.Trace{})
	u.change(func(s *snapshot) { s.Mic, s.Suspended, s.Aside = true, true, []string{"bob"} })
	u.press("m", "h", "s")
	u.gave(member.Mic{}, member.Resume{}, member.Return{})
}

func TestRefusalIsShownAndFades(t *testing.T) {
	u := inRoom(t, meeting())
	u.client.refusal = errors.New("this policy has no floor")
	u.press("Space")
	u.sees("this policy has no floor")
	u.wait(messageTime)
	u.seesNo("this policy has no floor")
}

func TestMessageGoesWhenNoLongerTrue(t *testing.T) {
	u := inRoom(t, meeting())
	message := func() string { return strings.Split(u.text(), "\n")[22] }
	u.hear(member.Warning{Text: "Nobody else is heard", Condition: "alone"})
	u.change(func(s *snapshot) { s.Conditions = alone })
	u.change(func(s *snapshot) { s.Conditions = nil })
	if message() != "" {
		t.Errorf("the fault is over, yet the message is %q", message())
	}
	u.hear(member.Notify{Text: "bob has the floor"})
	u.change(func(s *snapshot) { s.Speaker = "" })
	if message() != "" {
		t.Errorf("the floor is free, yet the message is %q", message())
	}
}

func TestLog(t *testing.T) {
	u := inRoom(t, meeting())
	u.hear(
		member.Presence{ID: "bob", Name: "bob", Status: "joined"},
		member.Notify{Text: "The floor is open"},
		member.Closed{Label: "Motion", Passed: true, Yes: 2, No: 1, NoReply: 1},
		member.Progress{Name: "erin", Status: "rejected", Reason: "at lunch"},
		member.Result{Label: "Request Floor", Reason: "rejected", Text: "The chair said no"},
		member.Result{Label: "Motion", Reason: "timeout", Text: "Motion failed: too late"},
	)
	for _, p := range crowdOf(1000) {
		u.room.hear(member.Presence{ID: p.ID, Name: p.Name, Status: "lost"})
	}
	u.wait(messageTime)
	u.sees("09:30 bob joined", "The floor is open", "Motion passed: 2 yes, 1 no, 1 did not vote", "erin: rejected (at lunch)",
		"Request Floor: The chair said no", "09:30 Motion failed: too late", "member0002 and 997 others dropped out")
}

func TestLogSaysHowAVoteEnded(t *testing.T) {
	for want, closed := range map[string]member.Closed{
		"Motion failed: 1 yes, 2 no":                          {Reason: "rejected", Yes: 1, No: 2},
		"Motion was withdrawn (1 yes, 0 no, 2 did not vote)":  {Reason: "withdrawn", Yes: 1, NoReply: 2},
		"Motion was superseded: another decision came first ": {Reason: "superseded", NoReply: 3},
		"Motion closed: no result was reached here":           {Reason: "timeout", Ballot: true},
		"Motion ran out of time":                              {Reason: "timeout", NoReply: 2},
		"Correction: Motion passed: 3 yes, 1 no":              {Passed: true, Yes: 3, No: 1, Correction: true},
		"Correction: Motion was superseded":                   {Reason: "superseded", Correction: true},
	} {
		u := inRoom(t, meeting())
		closed.Label = "Motion"
		u.hear(closed)
		u.sees("09:30 " + strings.TrimSpace(want))
		u.seesNo("0 yes, 0 no")
	}
}

func TestActingChair(t *testing.T) {
	u := inRoom(t, meeting())
	u.seesNo("acting")
	u.change(func(s *snapshot) { s.Members[0].Acting = true })
	u.sees("alice (you) acting chair")
}

func TestLogIsBoundedAndStaysPutWhenScrolledBack(t *testing.T) {
	u := inRoom(t, meeting())
	say := func(from, to int) {
		for i := from; i < to; i++ {
			u.room.hear(member.Text{Name: "bob", Text: fmt.Sprintf("line %d.", i)})
		}
		u.term.draw()
	}
	say(0, keptEntries)
	u.press("l", "PgUp")
	u.sees("line 1970.")
	say(keptEntries, keptEntries+500)
	u.sees("line 1970.")
	u.press("Home")
	u.sees("line 500.")
	u.press("Esc")
	u.sees("line 2499.")
}

func TestChat(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("t")
	u.write("hello\nyes, quite\n\n")
	u.gave(member.Say{Text: "hello"}, member.Say{Text: "yes, quite"})

	u.client.refusal = errors.New("too long")
	u.write("kept\n")
	u.sees("too long", "To everyone: kept")
	u.client.refusal = nil
	u.press("Esc", "t", "Tab", "Enter", "Esc")
	u.gave(member.Say{To: member.Successor, Text: "kept"})
}

func TestChatInAsideSaysWhoReadsIt(t *testing.T) {
	u := inRoom(t, meeting())
	u.change(func(s *snapshot) { s.Aside = []string{"bob"} })
	u.press("t")
	u.sees("To everyone, outside the aside too")
}

func TestPrivateText(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("Down", "Down", "Enter", "Enter")
	u.write("psst\nunsent")
	u.gave(member.Say{To: "bob", Text: "psst"})
	u.hear(member.Text{From: "alice", Name: "alice", To: "bob", Text: "psst", Number: 4},
		member.Delivery{Number: 4, Name: "bob", Delivered: true},
		member.Text{From: "bob", Name: "bob", To: "alice", Text: "what?"})
	u.sees("Only to bob: unsent", "alice, only to bob: psst (delivered)", "bob, only to you: what?")
	u.press("Esc", "t")
	u.seesNo("unsent")
	u.hear(member.Delivery{Number: 5, Name: "bob"})
	u.sees("bob did not acknowledge your message")
}

func TestVolume(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("+")
	u.sees("Pick a member first")
	u.press("Down", "+")
	u.gave()
	u.press("Down", "+", "-", "0")
	u.gave(member.Volume{Member: "bob", Percent: 120}, member.Volume{Member: "bob", Percent: 80}, member.Volume{Member: "bob"})
	u.change(func(s *snapshot) { s.Members[1].Volume, s.Members[2].Volume = 0, 200 })
	u.sees("muted", "vol 200%")
	u.press("0", "Down", "+")
	u.gave(member.Volume{Member: "bob", Percent: 100}, member.Volume{Member: "carol", Percent: 200})
}

func TestThousandMembers(t *testing.T) {
	snap := meeting()
	snap.Members = append(crowdOf(996), snap.Members...)
	u := inRoom(t, snap)
	u.sees("► bob", "alice (you)", "of 1000")
	u.point("member0001", tcell.WheelDown)
	u.seesNo("member0000")
	u.press("End")
	u.sees("dave")
	u.press("/")
	u.write("ER077")
	u.sees("member0770")
	u.seesNo("dave")
	u.write("7\n")
	u.press("Esc")
	u.sees("► bob")
}

func TestCursorKeepsToItsMember(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("Down", "Down", "Down")
	u.change(func(s *snapshot) { s.Members = s.Members[1:] })
	u.press("0")
	u.gave(member.Volume{Member: "carol"})
	u.change(func(s *snapshot) { s.Members = append(s.Members[:1], s.Members[2]) })
	u.press("0")
	u.gave()
}

func TestMouse(t *testing.T) {
	snap := meeting()
	snap.Polls = []member.OpenPoll{request("carol"), request("dave")}
	u := inRoom(t, snap)
	u.click("Ask for floor")
	u.click("Nobody hears you")
	u.click("dave asks")
	u.click("n No")
	u.click("Policy")
	u.click("Revoke Floor")
	u.gave(member.Floor{Want: true}, member.Mic{On: true}, member.Vote{Poll: "from-dave", Vote: "no"},
		member.Poll{Label: "Revoke Floor", Args: member.Vars{}})

	u.click("Policy")
	u.click("Nobody hears you") // outside the menu, so it only closes that
	u.seesNo("Revoke Floor")
	u.gave()
}

func TestDoubleClickIsOneClick(t *testing.T) {
	u := inRoom(t, meeting())
	for range 2 {
		u.send(tcell.NewEventMouse(10, 7, tcell.ButtonPrimary, 0)) // bob, and then his menu
		u.send(tcell.NewEventMouse(10, 7, tcell.ButtonNone, 0))
	}
	u.sees("Write privately", "Talk aside")
	u.gave()
}

func TestTraffic(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("d")
	u.hear(member.Traffic{Sent: true, Text: "alive alice"}, member.Traffic{Bus: true, Text: "hello"})
	u.sees("net out alive alice", "bus in  hello")
}

func TestHelpNamesEveryKey(t *testing.T) {
	u := inRoom(t, meeting())
	u.press("?")
	for _, a := range append(u.room.mainActions(), u.room.otherActions()...) {
		if a.key != "?" && a.key != "=" && !strings.Contains(strings.ReplaceAll(u.text(), "(", " "), " "+a.key+" ") {
			t.Errorf("the help lacks %s:\n%s", a.key, u.text())
		}
	}
	u.seesNo("more line")
}

func BenchmarkFrame(b *testing.B) {
	for _, members := range []int{10, 1000, 10000} {
		b.Run(fmt.Sprint(members), func(b *testing.B) {
			snap := meeting()
			snap.Members = append(snap.Members, crowdOf(members-len(snap.Members))...)
			u := inRoom(b, snap)
			for b.Loop() {
				u.change(func(s *snapshot) { s.Members[1].Level = (s.Members[1].Level + 20) % 100 })
			}
		})
	}
}
