package ui

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ctconf/ct/internal/member"
)

// On a screen narrower than this the members need all the width.
const sideFrom = 68

// drawSide draws the queue, if there is one, and the variables.
func (r *room) drawSide(c canvas) {
	variables := r.sideVariables()
	if queue := r.snap.Queue; len(queue) > 0 {
		r.drawQueue(c.top(min(len(queue)+1, max(c.h-len(variables)-1, c.h*2/3))))
	}
	c.onClick(r.openVariables)
	remark := ""
	if len(variables) >= c.h {
		remark = "v shows all"
		sortBy(variables, func(v member.Variable) int { return rank(v.Text != "") })
	}
	c.heading(strong, "Variables", remark)
	names := 0
	for _, v := range variables {
		names = max(names, width(v.Name))
	}
	for _, v := range variables {
		row := c.top(1)
		row.column(min(names, c.w/2), faint, v.Name)
		row.left(1)
		row.write(plain, cmp.Or(v.Text, "-"))
	}
}

// sideVariables leaves out what the title row and the roster say, what never
// changes, hashes, and what most conferences never set.
func (r *room) sideVariables() []member.Variable {
	return slices.DeleteFunc(slices.Clone(r.snap.Variables), func(v member.Variable) bool {
		return slices.Contains([]string{"title", "creator", "policy", "key", "rightful_chair", "acting_chair"}, v.Name) ||
			v.Text == "" && slices.Contains([]string{"video", "deputy_chair", "provisional"}, v.Name)
	})
}

func (r *room) drawQueue(c canvas) {
	c.onClick(r.openVariables)
	c.heading(strong, "Queue", fmt.Sprint(len(r.snap.Queue)))
	for i, id := range r.snap.Queue[:min(len(r.snap.Queue), c.h)] {
		row, style := c.top(1), plain
		if id == r.snap.Me {
			style = accent
		}
		row.onClick(func() { r.openMemberMenu(r.people[id]) })
		row.column(3, faint, fmt.Sprint(i+1))
		row.write(style, r.name(id))
	}
}

// openVariables shows in full what the side of the screen has no room for.
func (r *room) openVariables() {
	p := &page{margin: 16, marginStyle: faint}
	for _, v := range r.snap.Variables {
		p.add(&entry{margin: v.Name, text: cmp.Or(v.Text, "-")})
	}
	p.add(&entry{})
	for i, id := range r.snap.Queue {
		p.add(&entry{margin: ordinal(i+1) + " in queue", text: r.t.glyphs.series(r.name(id), r.people[id].Note)})
	}
	p.add(&entry{margin: "your id", text: string(r.snap.Me)})
	p.add(&entry{margin: "bus", text: fmt.Sprint(r.snap.Bus)})
	r.t.open(&reader{t: r.t, title: "Variables at " + r.taken.Format("15:04:05"), page: p, opener: "v"})
}
