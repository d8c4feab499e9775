package ui

import (
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"
)

// A frame is one drawing of the screen. While it is drawn it collects what the
// mouse can reach and when it will be out of date.
type frame struct {
	screen tcell.Screen
	glyphs
	now     time.Time
	stale   time.Time // zero if time alone changes nothing
	targets []target
	waiting int // questions for the user, of which a view that covers them must tell
}

// A target is a part of the screen that answers the mouse. It has one of the
// two functions.
type target struct {
	rect
	click  func()
	scroll func(rows int)
}

type rect struct{ x, y, w, h int }

func (r rect) contains(x, y int) bool { return x >= r.x && x < r.x+r.w && y >= r.y && y < r.y+r.h }

// redrawAt asks for another frame at t, if that is still to come.
func (f *frame) redrawAt(t time.Time) {
	if t.After(f.now) && (f.stale.IsZero() || t.Before(f.stale)) {
		f.stale = t
	}
}

// since writes the time that has passed since t, and keeps it running.
func (f *frame) since(t time.Time) string {
	whole := f.now.Sub(t).Truncate(time.Second)
	f.redrawAt(t.Add(whole + time.Second))
	return stopwatch(whole)
}

// until writes the time that is left until t, and keeps it running.
func (f *frame) until(t time.Time) string {
	whole := (t.Sub(f.now) + time.Second - 1).Truncate(time.Second)
	if whole > 0 {
		f.redrawAt(t.Add(time.Second - whole))
	}
	return stopwatch(whole)
}

// A canvas is a rectangle of a frame. Nothing drawn on it reaches outside, so
// any layout is safe at any size. The methods that take a pointer cut off the
// part that they use, and leave the rest.
type canvas struct {
	*frame
	rect
}

func (c *canvas) top(rows int) canvas {
	part := *c
	part.h = min(max(rows, 0), c.h)
	c.y, c.h = c.y+part.h, c.h-part.h
	return part
}

func (c *canvas) bottom(rows int) canvas {
	rest := c.top(c.h - rows)
	part := *c
	*c = rest
	return part
}

func (c *canvas) left(cells int) canvas {
	part := *c
	part.w = min(max(cells, 0), c.w)
	c.x, c.w = c.x+part.w, c.w-part.w
	return part
}

func (c *canvas) right(cells int) canvas {
	rest := c.left(c.w - cells)
	part := *c
	*c = rest
	return part
}

// inset returns c without a margin at each side.
func (c canvas) inset(cells int) canvas {
	c.left(cells)
	c.right(cells)
	return c
}

// write draws text at the left of the first row, with an ellipsis if it does
// not fit, and returns the part that it used. All text reaches the screen
// through here, cleaned, and never through tview's reader of style tags.
func (c *canvas) write(style tcell.Style, text string) canvas {
	text = clean(text)
	cells := width(text)
	part := c.left(cells)
	if part.h == 0 || part.w == 0 {
		return part
	}
	x, end := part.x, part.x+part.w
	for text != "" && x < end {
		rest, used := c.screen.Put(x, part.y, text, style)
		if used == 0 { // only invisible characters were left
			c.screen.Put(x, part.y, " ", style)
			break
		}
		if cells > part.w && x+used >= end {
			c.screen.Put(x, part.y, c.ellipsis, style)
			break
		}
		text, x = rest, x+used
	}
	return part
}

// writeRight is write at the right of the first row.
func (c *canvas) writeRight(style tcell.Style, text string) canvas {
	part := c.right(width(text))
	return part.write(style, text)
}

// line draws text as the first row.
func (c *canvas) line(style tcell.Style, text string) {
	row := c.top(1)
	row.write(style, text)
}

// paragraph draws text wrapped on as many rows as it needs and c has.
func (c *canvas) paragraph(style tcell.Style, text string) {
	lines := wrap(text, c.w)
	for i, line := range lines {
		if c.h == 1 {
			line = strings.Join(lines[i:], " ")
		}
		c.line(style, line)
	}
}

// column draws text in a column of fixed width.
func (c *canvas) column(cells int, style tcell.Style, text string) {
	part := c.left(cells)
	part.write(style, text)
}

// fill covers c with a glyph.
func (c canvas) fill(style tcell.Style, glyph string) {
	for y := c.y; y < c.y+c.h; y++ {
		for x := c.x; x < c.x+c.w; x++ {
			c.screen.Put(x, y, glyph, style)
		}
	}
}

// highlight marks what has been drawn on c as selected.
func (c canvas) highlight() {
	for x := c.x; c.h > 0 && x < c.x+c.w; {
		text, _, cells := c.screen.Get(x, c.y)
		c.screen.Put(x, c.y, text, selected)
		x += cells
	}
}

// heading draws a rule with a title, and a remark at its right, as the first row.
func (c *canvas) heading(style tcell.Style, title, remark string) {
	row := c.top(1)
	row.write(style, title+" ")
	if remark != "" {
		row.writeRight(faint, " "+remark)
	}
	row.fill(faint, c.across)
}

// box clears c, draws a border with a title, and returns the inside.
func (c canvas) box(style tcell.Style, title string) canvas {
	// A wide character just outside would otherwise cover the border.
	for y := c.y; y < c.y+c.h; y++ {
		if _, was, cells := c.screen.Get(c.x-1, y); cells > 1 {
			c.screen.Put(c.x-1, y, " ", was)
		}
	}
	c.fill(plain, " ")
	border := style.Bold(false)
	for i, edge := range []canvas{c.top(1), c.bottom(1)} {
		edge.write(border, c.corners[2*i]+c.across)
		edge.writeRight(border, c.across+c.corners[2*i+1])
		if i == 0 {
			edge.write(style, " "+title+" ")
		}
		edge.fill(border, c.across)
	}
	c.left(1).fill(border, c.down)
	c.right(1).fill(border, c.down)
	return c.inset(1)
}

// dialog draws a box with room for w by h cells, or as many as fit, and returns
// the inside. The floor and the microphone stay in sight above it.
func (c canvas) dialog(title string, w, h int) canvas {
	c.top(headerRows(c))
	c.top((c.h - h - 2) / 3)
	c.left((c.w - w - 4) / 2)
	c = c.top(h + 2)
	c = c.left(w + 4)
	c.onClick(func() {})
	inside := c.box(accent, title)
	if c.waiting > 0 {
		edge := c.bottom(1).inset(2)
		edge.writeRight(caution, " "+count(c.waiting, "question")+" for you ")
	}
	return inside
}

// meter draws a level from 0 to 100 in the given number of cells.
func (c *canvas) meter(level, cells int) {
	lit := min(max((level*cells+99)/100, 0), cells)
	c.write(good, strings.Repeat(c.lit, lit))
	c.write(faint, strings.Repeat(c.unlit, cells-lit))
}

func (c canvas) onClick(click func()) {
	c.targets = append(c.targets, target{rect: c.rect, click: click})
}

func (c canvas) onScroll(scroll func(rows int)) {
	c.targets = append(c.targets, target{rect: c.rect, scroll: scroll})
}
