package ui

import (
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"
)

// keptEntries bounds the log and the traffic view, and so the screen's memory.
const keptEntries = 2000

// An entry is a paragraph with a note in the margin: a time, a line number or
// the name of a key.
type entry struct {
	margin  string
	lead    string // the start of text that stands out, such as who speaks
	text    string
	style   tcell.Style
	wrapped []string // text at the width below
	width   int
}

func (e *entry) lines(cells int) []string {
	if e.wrapped == nil || e.width != cells {
		e.wrapped, e.width = wrap(e.text, cells), cells
	}
	return e.wrapped
}

func (e *entry) rewrite(text string) { e.text, e.wrapped = text, nil }

// A page is text that scrolls. One that grows shows its end, and stays where
// it is while the user has scrolled back.
type page struct {
	entries     []*entry
	margin      int // cells
	marginStyle tcell.Style
	grows       bool

	first int  // the top line of the window
	back  bool // the user has scrolled away from the end

	rows, length int // the lines of the window and of the whole when last drawn
}

func (p *page) add(e *entry) {
	if p.grows && len(p.entries) == keptEntries {
		p.first -= len(p.entries[0].wrapped)
		p.entries = p.entries[1:]
	}
	p.entries = append(p.entries, e)
}

func (p *page) scroll(rows int) {
	p.first += rows
	p.back = p.first < p.length-p.rows
}

func (p *page) draw(c canvas) {
	c.onScroll(p.scroll)
	p.rows, p.length = c.h, 0
	for _, e := range p.entries {
		p.length += len(e.lines(c.w - p.margin))
	}
	if p.grows && !p.back {
		p.first = p.length
	}
	p.first = max(min(p.first, p.length-c.h), 0)
	skip := p.first
	for _, e := range p.entries {
		for i := skip; i < len(e.wrapped) && c.h > 0; i++ {
			row, text := c.top(1), e.wrapped[i]
			margin := row.left(p.margin)
			if i == 0 {
				margin.write(p.marginStyle, e.margin)
				if rest, ok := strings.CutPrefix(text, e.lead); ok {
					row.write(accent, e.lead)
					text = rest
				}
			}
			row.write(e.style, text)
		}
		skip = max(skip-len(e.wrapped), 0)
	}
}

// position says whether there is more than the window shows.
func (p *page) position() string {
	switch above, below := p.first > 0, p.first+p.rows < p.length; {
	case below:
		return count(p.length-p.first-p.rows, "more line")
	case above && !p.grows:
		return "end"
	}
	return ""
}

// A reader shows a page over the whole screen but for the floor and the
// microphone, which stay in sight.
type reader struct {
	t      *terminal
	title  string
	page   *page
	opener string // the key that opened it closes it too
	closed func() // may be nil
}

func (r *reader) close() {
	r.page.back = false
	if r.t.close(r); r.closed != nil {
		r.closed()
	}
}

func (r *reader) key(ev *tcell.EventKey) {
	key := keyName(ev)
	if key == "Space" {
		key = "PgDn"
	}
	if rows, ok := travel(key, r.page.rows, r.page.length); ok {
		r.page.scroll(rows)
	} else if slices.Contains([]string{"Esc", "Enter", "q", r.opener}, key) {
		r.close()
	}
}

func (r *reader) draw(c canvas) {
	c = c.dialog(r.title, c.w, c.h)
	footer := c.bottom(1)
	r.page.draw(c)
	footer.buttons(action{"Esc", "Close", r.close})
	if r.page.length > r.page.rows {
		footer.write(faint, c.arrows+" PgUp PgDn scroll")
	}
	footer.writeRight(faint, r.page.position())
}
