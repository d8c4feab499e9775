package ui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/member"
)

// Speech suffers from about 2% of loss or 30 ms of jitter, and is hard to
// follow from about 5% or 60 ms.
const (
	fairLoss, poorLoss     = 2, 5   // percent
	fairJitter, poorJitter = 30, 60 // milliseconds
)

// A roster is the state of the list of members.
type roster struct {
	list   list
	shown  []member.Person
	search string
}

const you = " (you)"

// arrange lists the members that the search finds, by name. If they do not fit
// in rows, those who matter most come first.
func (r *room) arrange(rows int) {
	shown := r.roster.shown[:0]
	for _, p := range r.snap.Members {
		if r.roster.search == "" || matches(p.Name, r.roster.search) {
			shown = append(shown, p)
		}
	}
	if len(shown) > rows {
		sortBy(shown, func(p member.Person) int {
			return rank(p.ID == r.snap.Speaker, p.Focus, p.Chair, p.ID == r.snap.Me, p.Waiting)
		})
	}
	r.roster.shown = shown
	setRows(&r.roster.list, shown, func(p member.Person) string { return string(p.ID) })
}

func (r *room) drawRoster(c canvas) {
	heading := c.top(1)
	r.arrange(c.h)
	nameCells := width(r.name(r.snap.Me) + you)
	for _, p := range r.roster.shown {
		nameCells = max(nameCells, len(p.Name)) // never fewer bytes than cells, and far cheaper to count
	}
	r.roster.list.draw(c, func(row canvas, i int) { r.drawMember(row, r.roster.shown[i], nameCells) }, r.withMember(r.openMemberMenu))

	title, remark := "Members", cmp.Or(r.roster.list.extent(), fmt.Sprint(len(r.roster.shown)))
	if r.roster.search != "" {
		title = "Members matching " + r.roster.search
		if len(r.roster.shown) == 0 {
			c.write(faint, "Nobody; press Esc to see everyone")
		}
	} else if r.roster.list.extent() != "" {
		remark += ", / searches"
	}
	heading.heading(strong, title, remark)
}

func (r *room) drawMember(row canvas, p member.Person, nameCells int) {
	const linkCells = 5
	mine := p.ID == r.snap.Me
	style, mark := plain, ""
	switch {
	case p.Waiting || p.Away && !r.aside(p):
		style = faint
	case p.ID == r.snap.Speaker || p.Focus:
		style, mark = good, row.pointer
	}
	row.column(pointerCells, style, mark)

	link := row.right(linkCells)
	if p.Link != nil && !mine {
		link.writeRight(linkQuality(*p.Link))
	}
	meter := row.right(meterCells)
	if mine && r.snap.MayTalk && r.snap.Mic && r.hasInput() || !mine && p.Heard {
		meter.meter(p.Level, meterCells)
	}
	about := row.right(row.w - min(nameCells, row.w*2/3)).inset(1)
	about.write(faint, row.series(r.role(p), p.Note))

	// The end of a name tells two members with one name apart, and "(you)" is
	// not part of it, so it is the middle that gives way.
	name, tag := p.Name, ""
	if i := strings.LastIndexByte(name, '#'); i > 0 && len(name)-i < row.w/2 {
		name, tag = name[:i], name[i:]
	}
	suffix := ""
	if mine {
		suffix = you
	}
	row.column(min(width(name), row.w-width(tag+suffix)), style, name)
	row.write(style, tag)
	row.write(faint, suffix)
}

func linkQuality(l member.Link) (tcell.Style, string) {
	switch {
	case l.Loss >= poorLoss || l.Jitter >= poorJitter:
		return alarm, "poor"
	case l.Loss >= fairLoss || l.Jitter >= fairJitter:
		return caution, "fair"
	}
	return faint, "good"
}

func (r *room) openSearch() {
	r.t.openSearch("Find member", r.roster.search, &r.roster.list, func(search string) { r.roster.search = search })
}

// aside reports whether p is in the aside that the user is in.
func (r *room) aside(p member.Person) bool {
	return r.snap.Aside != nil && (p.ID == r.snap.Me || slices.Contains(r.snap.Aside, p.Name))
}

// role says what sets a member apart, most important first.
func (r *room) role(p member.Person) string {
	var roles []string
	add := func(is bool, role string) {
		if is {
			roles = append(roles, role)
		}
	}
	add(p.Waiting, "waiting room")
	add(p.Acting, "acting chair")
	add(p.Chair && !p.Acting, "chair")
	add(r.aside(p), "aside")
	add(p.Away && !r.aside(p), "away")
	add(r.places[p.ID] > 0, ordinal(r.places[p.ID]))
	add(p.ID != r.snap.Me && p.Volume == 0, "muted")
	add(p.Volume != 0 && p.Volume != fullVolume, fmt.Sprintf("vol %d%%", p.Volume))
	return strings.Join(roles, ", ")
}
