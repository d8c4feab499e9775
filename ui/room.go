package ui

import (
	"context"
	"fmt"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/member"
)

// Run shows a conference on the terminal until the user leaves, the conference
// ends or ctx does. It restores the terminal, tells the conference to quit,
// and prints why the conference ended if that was not the user's doing.
// Nothing else may write to the terminal meanwhile.
func Run(ctx context.Context, client conference.Client) error {
	var farewell string
	err := withTerminal(func(t *terminal) error {
		r := newRoom(t, client)
		defer func() { farewell = r.farewell }()
		return r.run(ctx)
	})
	_ = client.Do(member.Quit{}) // fails only if it has ended already
	if farewell != "" {
		fmt.Println(clean(farewell))
	}
	return err
}

// minLogRows, its heading included, are left to the log while something is wrong.
const minLogRows = 3

// A room is the view of a conference.
type room struct {
	t      *terminal
	client conference.Client

	snap   member.Snapshot
	taken  time.Time
	people map[member.ID]member.Person
	places map[member.ID]int // in the queue, from 1

	roster     roster
	questions  questions
	log        log
	traffic    page
	conditions page
	drafts     map[string]string // messages begun and not sent, by recipient
	farewell   string

	floorPressed time.Time
	lastKey      string
}

func newRoom(t *terminal, client conference.Client) *room {
	r := &room{t: t, client: client, questions: questions{t: t}, log: newLog(), traffic: newTraffic(), drafts: map[string]string{}}
	r.refresh()
	t.open(r)
	return r
}

func (r *room) run(ctx context.Context) error {
	return loop(ctx, r.t, r.client.Events(), r.hear, r.client.Stale(), r.refresh)
}

// refresh takes a new snapshot. A frame always follows it, so that keys act on
// what the user sees.
func (r *room) refresh() {
	r.snap, r.taken = r.client.Snapshot(), r.t.now()
	r.people = make(map[member.ID]member.Person, len(r.snap.Members))
	for _, p := range r.snap.Members {
		r.people[p.ID] = p
	}
	r.places = make(map[member.ID]int, len(r.snap.Queue))
	for i, id := range r.snap.Queue {
		r.places[id] = i + 1
	}
	r.listConditions()
	r.questions.set(r.openQuestions())
}

func (r *room) name(id member.ID) string {
	if p, ok := r.people[id]; ok {
		return p.Name
	}
	return "someone absent"
}

// do gives a command, and tells the user if it is refused.
func (r *room) do(cmd member.Command) bool { return r.t.succeeded(r.client.Do(cmd)) }

func (r *room) doing(cmd member.Command) func() { return func() { r.do(cmd) } }

func (r *room) key(ev *tcell.EventKey) {
	key := keyName(ev)
	if key == "Space" && r.lastKey == "m" {
		r.t.typing.release() // these two go together, and begin no sentence
	}
	r.lastKey = key
	switch {
	case r.t.typing.swallows(ev, r.t.now()):
		r.t.tell(plain, "That looks like typing, so it is ignored. Press t to write a message.")
	case r.questions.key(key):
	case r.roster.list.navigate(key):
		r.t.status = status{} // makes way for the member's note
	case perform(r.mainActions(), key), perform(r.otherActions(), key):
	case ev.Key() == tcell.KeyRune:
		r.t.typing.trip(r.t.now())
		r.t.tell(plain, fmt.Sprintf("The %s key does nothing now. Press t to write a message, or ? for the keys.", key))
	}
}

// mainActions are those on the last row, the floor's first.
func (r *room) mainActions() []action {
	return []action{
		{"Space", r.floorLabel(), r.switchFloor},
		{"m", "Microphone", r.switchMic},
		{"p", "Policy", r.openPolicyMenu},
		{"t", "Chat", func() { r.openChat("") }},
		{"?", "Keys", r.openHelp},
		{"q", "Leave", func() { r.t.unlessTyping(r.t.quit) }},
	}
}

// otherActions are those that only the help lists.
func (r *room) otherActions() []action {
	return []action{
		{key: "Enter", do: r.withMember(r.openMemberMenu)},
		{key: "+", do: r.withMember(r.louder)},
		{key: "=", do: r.withMember(r.louder)}, // + without Shift
		{key: "-", do: r.withMember(r.quieter)},
		{key: "0", do: r.withMember(r.switchMute)},
		{key: "/", do: r.openSearch},
		{key: "Esc", do: func() { r.roster, r.t.status, r.log.back = roster{}, status{}, false }},
		{key: "h", do: r.switchHold},
		{key: "s", do: r.switchAside},
		{key: "i", do: r.openInvite},
		{key: "l", do: func() { r.t.open(&reader{t: r.t, title: "Log", page: &r.log.page, opener: "l"}) }},
		{key: conditionMark, do: r.openConditions},
		{key: "v", do: r.openVariables},
		{key: "d", do: r.openTraffic},
	}
}

func (r *room) switchFloor() {
	now := r.t.now()
	held := now.Sub(r.floorPressed) < settleTime
	if r.floorPressed = now; held {
		r.t.tell(plain, "Space is a switch: press it once to ask, and once more when you have finished.")
		return
	}
	r.t.status = status{}
	r.do(member.Floor{Want: !r.snap.WantsFloor})
}

func (r *room) switchMic() {
	if r.snap.Mic {
		r.do(member.Mic{}) // silence never waits
	} else {
		r.t.unlessTyping(r.doing(member.Mic{On: true}))
	}
}

func (r *room) switchHold() {
	if r.snap.Suspended {
		r.t.unlessTyping(r.doing(member.Resume{}))
	} else {
		r.t.unlessTyping(r.doing(member.Suspend{}))
	}
}

func (r *room) draw(c canvas) {
	c.waiting = r.questions.waiting()
	r.drawHeader(c.top(headerRows(c)))
	if keys := c.bottom(1); r.t.focused(r) {
		r.drawKeys(keys.inset(1))
	}
	c.footnote(accent, r.snap.Hint)
	c.footnote(r.message(c.frame))

	// The members keep their rows whatever happens below; questions take
	// theirs from the log first.
	memberRows := min(max(len(r.snap.Members), len(r.snap.Variables)+len(r.snap.Queue)+1)+2, (c.h+1)/2)
	r.questions.draw(&c, r.t.focused(r))
	c = c.inset(1)
	if len(r.snap.Conditions) > 0 { // they may have the rows that no member fills
		filled := min(memberRows, len(r.snap.Members)+2)
		r.drawConditions(&c, c.h-filled-minLogRows)
		memberRows = max(filled, min(memberRows, c.h-minLogRows))
	}
	if c.h < memberRows+2 {
		memberRows = c.h
	}
	upper := c.top(memberRows)
	if c.w >= sideFrom {
		r.drawSide(upper.right(c.w / 3))
		upper.right(2)
	}
	r.drawRoster(upper)
	heading := c.top(1)
	r.log.draw(c)
	heading.heading(strong, "Chat and log", r.log.position())
}

// message returns what belongs just above the keys. It is never empty, so that
// the questions above it stay where they are.
func (r *room) message(f *frame) (tcell.Style, string) {
	chosen := r.people[member.ID(r.roster.list.chosen)]
	if r.t.status.text == r.name(r.snap.Speaker)+hasTheFloor {
		r.t.status = status{} // the floor's box says so, and stays true
	}
	switch {
	case r.t.status.showing(f):
		return r.t.status.style, r.t.status.text
	case chosen.Note != "":
		return plain, chosen.Name + ": " + chosen.Note
	}
	return plain, " "
}

// drawKeys draws the last row. The key that explains the others is always on it.
func (r *room) drawKeys(c canvas) {
	actions := r.mainActions()
	if !r.hasFloor() || !r.inRoom() {
		actions = actions[1:]
	}
	last := actions[len(actions)-2:]
	right := c.right(buttonCells(last))
	right.buttons(last...)
	c.right(2)
	c.buttons(actions[:len(actions)-2]...)
}
