package ui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/member"
)

// openChat opens the message line, addressed as in [member.Say]. Only Esc
// closes it, so that a second message is never taken for commands.
func (r *room) openChat(to string) {
	recipients := []string{"", member.Successor}
	if chosen := cmp.Or(to, r.roster.list.chosen); chosen != "" && chosen != string(r.snap.Me) {
		recipients = slices.Insert(recipients, 1, chosen)
	}
	p := &prompt{input: newInput(r.drafts[to]), label: r.addressLabel(to)}
	delete(r.drafts, to)
	leave := func() {
		// A draft is kept for its recipient, so private words never turn up
		// in the line to everyone.
		if p.text() != "" {
			r.drafts[to] = p.text()
		}
		r.t.close(p)
	}
	p.actions = []action{
		{"Enter", "Send", func() {
			if text := strings.TrimSpace(p.text()); text != "" && r.do(member.Say{To: to, Text: text}) {
				p.input, r.log.back = newInput(""), false
			}
		}},
		{"Tab", "To whom", func() {
			to = recipients[(slices.Index(recipients, to)+1)%len(recipients)]
			p.label = r.addressLabel(to)
		}},
		{"Esc", "Close", leave},
	}
	r.t.open(p)
}

func (r *room) addressLabel(to string) string {
	switch {
	case to == "" && r.snap.Aside != nil:
		return "To everyone, outside the aside too"
	case to == "":
		return "To everyone"
	case to == member.Successor:
		return "To the next in the ring"
	}
	return "Only to " + r.name(member.ID(to))
}
