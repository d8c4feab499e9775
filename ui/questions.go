package ui

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/member"
)

// The box shows this many questions, and this many rows of the current one's text.
const questionsShown, questionRows = 3, 2

// A question is something that is waiting for an answer, the user's or
// someone else's: a poll or an invitation.
type question struct {
	id       string
	text     string
	standing string    // the tally, or how the invitation stands
	deadline time.Time // zero for none
	waits    bool      // for this user
	actions  []action
	read     func() // shows all of it; may be nil
	readAs   string // the label for that, if there is more to it than text
}

// questions is the list in which they wait. It never takes the keyboard, and
// Enter answers nothing. An answer's key counts only once the current question
// has been on show for settleTime, since an earlier one was meant for
// something else.
type questions struct {
	t       *terminal
	all     []question
	current string
	picked  bool      // by the user, so it stays current though others wait
	settled time.Time // when the current one may be answered
}

func (q *questions) index() int {
	return slices.IndexFunc(q.all, func(one question) bool { return one.id == q.current })
}

// set replaces the list. The current question stays so while it waits.
func (q *questions) set(all []question) {
	q.all = all
	i := q.index()
	if i >= 0 && (q.picked || all[i].waits) {
		return
	}
	next := slices.IndexFunc(all, func(one question) bool { return one.waits })
	switch {
	case len(all) == 0:
		q.current = ""
	case next >= 0 || i < 0:
		q.current, q.picked = all[max(next, 0)].id, false
		q.unsettle()
	}
}

func (q *questions) unsettle() { q.settled = q.t.now().Add(settleTime) }

// pick makes a question current at the user's wish, so it needs no settling.
func (q *questions) pick(i int) {
	if n := len(q.all); n > 0 {
		q.current, q.picked, q.settled = q.all[(i+n)%n].id, true, time.Time{}
	}
}

// actions returns what can be done about the current question.
func (q *questions) actions() []action {
	i := q.index()
	if i < 0 {
		return nil
	}
	var actions []action
	for _, a := range q.all[i].actions {
		actions = append(actions, action{a.key, a.label, func() {
			if q.t.now().Before(q.settled) {
				q.unsettle() // a key that is held down never gets through
				q.t.tell(caution, fmt.Sprintf("That question is new. Take a moment to read it, then press %s again.", a.key))
				return
			}
			q.t.unlessTyping(func() {
				q.picked, q.t.status = false, status{}
				a.do()
			})
		}})
	}
	return actions
}

// key reports whether the key was for the questions.
func (q *questions) key(key string) bool {
	switch i := q.index(); {
	case i < 0:
		return false
	case key == "Tab":
		q.pick(i + 1)
	case key == "Backtab":
		q.pick(i - 1)
	case key == "r" && q.all[i].read != nil:
		q.all[i].read()
	default:
		return perform(q.actions(), key)
	}
	return true
}

// draw takes the rows that it needs from the bottom of c, none if nothing
// waits. Unless focused, the keys are going to a dialog.
func (q *questions) draw(c *canvas, focused bool) {
	current := q.index()
	if current < 0 {
		return
	}
	const frameRows, frameCells = 2, 4
	one, cells := q.all[current], c.w-frameCells-pointerCells
	lines := len(wrap(one.text, cells))
	actions := q.actions()
	if one.read != nil && (one.readAs != "" || lines > questionRows) {
		actions = append(actions, action{"r", cmp.Or(one.readAs, "Read all"), one.read})
	}
	keyRows := 1
	if buttonCells(actions)+width(one.standing+"  00:00 left") >= cells {
		keyRows++ // the tally goes below the keys
	}
	rows := frameRows + min(lines, questionRows) + keyRows
	shown := max(min(len(q.all), questionsShown, c.h-rows+1), 1)
	first := min(max(current-1, 0), len(q.all)-shown)
	first = max(first, current-shown+1)

	style, title := faint, "Waiting for others"
	if waiting := q.waiting(); waiting > 0 {
		style, title = caution, count(waiting, "question")+" for you"
	}
	if len(q.all) > 1 {
		title += fmt.Sprintf(" %s %d of %d, Tab for the next", c.dot, current+1, len(q.all))
	}
	box := c.bottom(rows+shown-1).box(style, title)
	box.onScroll(func(rows int) { q.pick(current + rows/wheelRows) })
	for i := first; i < first+shown; i++ {
		if i == current {
			one.drawCurrent(box.top(rows-frameRows), actions, keyRows, focused)
			continue
		}
		row := box.top(1)
		row.onClick(func() { q.pick(i) })
		row.left(pointerCells)
		q.all[i].drawStanding(&row)
		row.write(plain, q.all[i].text)
	}
}

func (q *questions) waiting() (n int) {
	for _, one := range q.all {
		if one.waits {
			n++
		}
	}
	return n
}

func (one question) drawCurrent(c canvas, actions []action, keyRows int, focused bool) {
	c.column(pointerCells, accent, c.pointer)
	keys := c.bottom(min(keyRows, c.h-1))
	c.paragraph(strong, one.text)
	row := keys.top(1)
	if focused {
		row.buttons(actions...)
	} else if one.waits {
		row.write(faint, "Press Esc first to answer")
	}
	if keys.h > 0 {
		row = keys
	}
	one.drawStanding(&row)
}

func (one question) drawStanding(row *canvas) {
	if !one.deadline.IsZero() {
		row.writeRight(plain, "  "+row.until(one.deadline)+" left")
	}
	row.writeRight(faint, " "+one.standing)
}

// invitationQuestion asks the user to accept an invitation. The consequence is
// a sentence to add, or empty.
func (t *terminal) invitationQuestion(in member.Invitation, consequence string, answer func(member.Answer) error) question {
	text := fmt.Sprintf("%s invites you to %s.", in.Name, in.Title)
	if in.Aside {
		text = in.Name + " invites you to talk aside."
	}
	reject := func() {
		p := &prompt{input: newInput(""), label: "Reason, if you like"}
		p.actions = []action{
			{"Enter", "Decline", func() {
				t.close(p)
				t.succeeded(answer(member.Answer{Invitation: in.ID, Reason: p.text()}))
			}},
			{"Esc", "Back", func() { t.close(p) }},
		}
		t.open(p)
	}
	return question{id: "ringing " + in.ID, text: text + " " + consequence, waits: true, actions: []action{
		{"y", "Accept", func() { t.succeeded(answer(member.Answer{Invitation: in.ID, Accept: true})) }},
		{"n", "Decline", reject},
	}}
}
