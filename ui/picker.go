package ui

import (
	"context"
	"fmt"
	"slices"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/member"
)

// A Listing is what there is to join at one moment.
type Listing struct {
	// Name is the user's, and Interface the network's that is being searched.
	Name, Interface string
	Sessions        []Session
	Invitations     []conference.Invitation
	// Warning, if not empty, says why a session may be missing.
	Warning string
}

// A Session is an announced conference or stream.
type Session struct {
	// Key is not empty, and stays the same while the rest changes.
	Key           string
	Title, Detail string
	// Refusal, if not empty, is why it cannot be joined from the list.
	Refusal string
}

// A Choice is the key of a session or the id of an accepted invitation. Both
// are empty if the user chose nothing.
type Choice struct{ Session, Invitation string }

// Pick shows the latest of listings until the user chooses or quits, ctx ends
// or listings is closed. The user's answers to invitations go to answer,
// which may be nil if no listing has any.
func Pick(ctx context.Context, listings <-chan Listing, answer func(conference.Answer) error) (Choice, error) {
	var choice Choice
	err := withTerminal(func(t *terminal) error {
		p := newPicker(t, answer)
		defer func() { choice = p.choice }()
		return loop(ctx, t, listings, p.show, nil, nil)
	})
	return choice, err
}

// A picker is the view of what there is to join.
type picker struct {
	t         *terminal
	answer    func(conference.Answer) error
	listing   Listing
	shown     []Session
	search    string
	list      list
	questions questions
	choice    Choice
}

func newPicker(t *terminal, answer func(conference.Answer) error) *picker {
	p := &picker{t: t, answer: answer, questions: questions{t: t}}
	t.open(p)
	return p
}

func (p *picker) show(listing Listing) {
	if len(listing.Invitations) > len(p.listing.Invitations) {
		_ = p.t.screen.Beep() // the question is on show, bell or no bell
	}
	p.listing = listing
	p.narrow()
	var all []question
	for _, in := range listing.Invitations {
		all = append(all, p.t.invitationQuestion(member.Invitation(in), "", p.reply))
	}
	p.questions.set(all)
}

func (p *picker) reply(a member.Answer) error {
	err := p.answer(conference.Answer(a))
	if err == nil && a.Accept {
		p.choose(Choice{Invitation: a.Invitation})
	}
	return err
}

func (p *picker) choose(choice Choice) {
	p.choice = choice
	p.t.quit()
}

// narrow lists the sessions that the search finds. The first to turn up gets
// the cursor, but no other inherits it from one that has ended.
func (p *picker) narrow() {
	wasEmpty := len(p.shown) == 0
	p.shown = slices.DeleteFunc(slices.Clone(p.listing.Sessions), func(s Session) bool { return !matches(s.Title, p.search) })
	if setRows(&p.list, p.shown, func(s Session) string { return s.Key }); wasEmpty {
		p.list.moveTo(0)
	}
}

func (p *picker) join() {
	switch i := p.list.index(); {
	case i < 0:
	case p.shown[i].Refusal != "":
		p.t.tell(caution, p.shown[i].Refusal)
	default:
		p.choose(Choice{Session: p.shown[i].Key})
	}
}

func (p *picker) openSearch() {
	p.t.openSearch("Find conference", p.search, &p.list, func(search string) {
		p.search = search
		p.narrow()
	})
}

func (p *picker) actions() []action {
	return []action{{"Enter", "Join", p.join}, {"/", "Search", p.openSearch}, {"q", "Quit", p.t.quit}}
}

func (p *picker) key(ev *tcell.EventKey) {
	switch key := keyName(ev); {
	case p.t.typing.swallows(ev, p.t.now()):
		p.t.tell(plain, "That looks like typing, so it is ignored. Press / to search.")
	case p.questions.key(key), p.list.navigate(key), perform(p.actions(), key):
	case key == "Esc" && p.search != "":
		p.search = ""
		p.narrow()
	case key == "Esc":
		p.t.quit()
	}
}

func (p *picker) draw(c canvas) {
	title := c.top(2).inset(1)
	title.write(strong, "Join a conference")
	title.writeRight(faint, " "+title.series(p.listing.Name, p.listing.Interface))
	keys := c.bottom(1).inset(1)
	keys.buttons(p.actions()...)
	if status := p.t.status; status.showing(c.frame) {
		c.footnote(status.style, status.text)
	} else {
		c.footnote(caution, p.listing.Warning)
	}
	p.questions.draw(&c, p.t.focused(p))

	c = c.inset(1)
	heading := c.top(1)
	p.list.draw(c, func(row canvas, i int) {
		s, style := p.shown[i], strong
		if s.Refusal != "" {
			style = faint
		}
		row.left(1)
		row.column(c.w/2-2, style, s.Title)
		row.left(1)
		row.write(faint, s.Detail)
	}, p.join)
	if p.search != "" {
		heading.heading(strong, "Matching "+p.search, fmt.Sprint(len(p.shown)))
		return
	}
	heading.heading(strong, "On this network", p.list.extent())
	if len(p.shown) == 0 {
		c.paragraph(plain, "\nNothing yet. Conferences show up here as they start, and others can invite you while you wait."+
			"\n\nTo start one:          ct start TITLE\nTo join from a file:   ct join FILE\nTo check the network:  ct doctor")
	}
}
