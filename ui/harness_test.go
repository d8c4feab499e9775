package ui

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/member"
)

// A fakeClient shows a snapshot and records commands.
type fakeClient struct {
	mu        sync.Mutex
	snap      member.Snapshot
	commands  []member.Command
	refusal   error
	snapshots int
	events    chan member.Event
	stale     chan struct{}
}

func newFakeClient(snap member.Snapshot) *fakeClient {
	return &fakeClient{snap: snap, events: make(chan member.Event), stale: make(chan struct{}, 1)}
}

func (c *fakeClient) Do(cmd member.Command) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.refusal == nil {
		c.commands = append(c.commands, cmd)
	}
	return c.refusal
}

func (c *fakeClient) Snapshot() member.Snapshot {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.snapshots++
	return c.snap
}

func (c *fakeClient) Events() <-chan member.Event { return c.events }
func (c *fakeClient) Stale() <-chan struct{}      { return c.stale }

// meeting is a small conference as alice, its chair, sees it. Ids are the names.
func meeting() member.Snapshot {
	return member.Snapshot{
		Me: "alice", Title: "Weekly call", Policy: "chaired", Access: "open", Interface: "eth0", Bus: 7,
		Ready: true, Audio: true, Speaker: "bob", Held: 83 * time.Second,
		Members: []member.Person{
			{ID: "alice", Name: "alice", Chair: true, Volume: 100},
			{ID: "bob", Name: "bob", Heard: true, Level: 55, Volume: 100, Link: &member.Link{Loss: 0.4, Jitter: 3}},
			{ID: "carol", Name: "carol", Volume: 100, Link: &member.Link{Loss: 9}},
			{ID: "dave", Name: "dave", Volume: 100},
		},
		Variables: []member.Variable{
			{Name: "audio", Text: "pcmu"}, {Name: "chair", Text: "alice"}, {Name: "speaker", Text: "bob"}, {Name: "title", Text: "Weekly call"},
		},
		Menu: []member.Item{
			{Label: "Release Floor", Unavailable: "only bob may start it"},
			{Label: "Revoke Floor"},
			{Label: "Pass Chair", Args: []member.Arg{{Name: "who", Kind: "member"}}},
			{Label: "Motion", Args: []member.Arg{
				{Name: "text", Kind: "text"},
				{Name: "seconds", Kind: "number"},
				{Name: "majority", Kind: "choice", Choices: []string{"simple", "two-thirds"}},
				{Name: "seconder", Kind: "member", Optional: true},
			}},
			{Label: "Change Policy", Args: []member.Arg{{Name: "policy", Kind: "policy", Choices: []string{"open", "token"}}}},
		},
	}
}

func request(from string) member.OpenPoll {
	return member.OpenPoll{
		ID: "from-" + from, Label: "Request Floor", Initiator: member.ID(from), Text: from + " asks to speak",
		Tally: member.Tally{NoReply: 1}, Left: 30 * time.Second, Asked: true,
	}
}

func crowdOf(n int) (people []member.Person) {
	for i := range n {
		name := fmt.Sprintf("member%04d", i)
		people = append(people, member.Person{ID: member.ID(name), Name: name, Volume: 100})
	}
	return people
}

// A user sits at a simulated terminal whose clock moves only when told.
type user struct {
	testing.TB
	screen tcell.SimulationScreen
	term   *terminal
	now    time.Time
	client *fakeClient
	room   *room
}

func atTerminal(t testing.TB) *user {
	t.Setenv("LC_ALL", "en_GB.UTF-8")
	u := &user{TB: t, screen: tcell.NewSimulationScreen("UTF-8"), now: time.Date(2030, 1, 2, 9, 30, 0, 0, time.UTC)}
	if err := u.screen.Init(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(u.screen.Fini)
	u.screen.SetSize(80, 24)
	u.term = newTerminal(u.screen, func() time.Time { return u.now })
	return u
}

func inRoom(t testing.TB, snap member.Snapshot) *user {
	u := atTerminal(t)
	u.client = newFakeClient(snap)
	u.room = newRoom(u.term, u.client)
	u.term.draw()
	return u
}

func (u *user) change(edit func(*member.Snapshot)) {
	edit(&u.client.snap)
	u.room.refresh()
	u.term.draw()
}

func (u *user) hear(events ...member.Event) {
	for _, e := range events {
		u.room.hear(e)
	}
	u.term.draw()
}

func (u *user) wait(d time.Duration) {
	u.now = u.now.Add(d)
	u.term.typing.releaseIfDue(u.now)
	u.term.draw()
}

func (u *user) send(ev tcell.Event) {
	u.term.handle(ev)
	u.term.draw()
}

func keyEvent(name string) *tcell.EventKey {
	for key, spelt := range tcell.KeyNames {
		if spelt == name {
			return tcell.NewEventKey(key, 0, tcell.ModNone)
		}
	}
	if name == "Space" {
		name = " "
	}
	return tcell.NewEventKey(tcell.KeyRune, []rune(name)[0], tcell.ModNone)
}

// press presses keys with a second's thought before each, and a pause after.
func (u *user) press(names ...string) {
	for _, name := range names {
		u.now = u.now.Add(time.Second)
		u.term.handle(keyEvent(name))
		u.wait(letterGap)
	}
}

// write types text at a typist's pace. A line break is Enter.
func (u *user) write(text string) {
	for _, r := range text {
		u.now = u.now.Add(150 * time.Millisecond)
		u.send(keyEvent(strings.Replace(string(r), "\n", "Enter", 1)))
	}
}

func (u *user) paste(text string) {
	u.send(tcell.NewEventPaste(true))
	u.write(text)
	u.send(tcell.NewEventPaste(false))
}

// point uses the mouse on the first place that shows text.
func (u *user) point(text string, button tcell.ButtonMask) {
	u.Helper()
	for y, line := range strings.Split(u.text(), "\n") {
		if before, _, ok := strings.Cut(line, text); ok {
			u.now = u.now.Add(time.Second)
			u.send(tcell.NewEventMouse(width(before), y, button, 0))
			u.send(tcell.NewEventMouse(width(before), y, tcell.ButtonNone, 0))
			return
		}
	}
	u.Fatalf("no %q to point at:\n%s", text, u.text())
}

func (u *user) click(text string) {
	u.Helper()
	u.point(text, tcell.ButtonPrimary)
}

func (u *user) resize(w, h int) {
	u.screen.SetSize(w, h)
	u.send(tcell.NewEventResize(w, h))
}

// text returns what is on the screen.
func (u *user) text() string {
	w, h := u.screen.Size()
	lines := make([]string, h)
	for y := range h {
		for x := 0; x < w; {
			cell, _, cells := u.screen.Get(x, y)
			lines[y], x = lines[y]+cell, x+cells
		}
		lines[y] = strings.TrimRight(lines[y], " ")
	}
	return strings.Join(lines, "\n") + "\n"
}

func (u *user) sees(texts ...string) {
	u.Helper()
	for _, text := range texts {
		if !strings.Contains(u.text(), text) {
			u.Fatalf("%q is not on the screen:\n%s", text, u.text())
		}
	}
}

func (u *user) seesNo(text string) {
	u.Helper()
	if strings.Contains(u.text(), text) {
		u.Fatalf("%q is on the screen:\n%s", text, u.text())
	}
}

// gave checks the commands given since the last check.
func (u *user) gave(want ...member.Command) {
	u.Helper()
	if got := u.client.commands; !reflect.DeepEqual(got, want) {
		u.Fatalf("commands are %+v, want %+v; the screen is\n%s", got, want, u.text())
	}
	u.client.commands = nil
}
