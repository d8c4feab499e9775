package ui

import (
	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"
)

// An input is one line of text that is being edited.
type input struct{ field *tview.InputField }

func newInput(text string) input {
	in := input{tview.NewInputField().SetFieldStyle(plain)}
	in.field.SetBackgroundColor(tcell.ColorDefault)
	in.paste(text)
	return in
}

func (in input) text() string { return in.field.GetText() }

func (in input) key(ev *tcell.EventKey) {
	if typed := string(ev.Rune()); ev.Key() != tcell.KeyRune || clean(typed) == typed {
		in.field.InputHandler()(ev, func(tview.Primitive) {})
	}
}

func (in input) paste(text string) { in.field.PasteHandler()(clean(text), func(tview.Primitive) {}) }

// draw shows the text with the terminal's cursor in it.
func (in input) draw(c canvas) {
	in.field.SetRect(c.x, c.y, c.w, min(c.h, 1))
	in.field.Focus(nil)
	in.field.Draw(c.screen)
}

// A prompt takes a line of text on the last row, and leaves all else in sight.
type prompt struct {
	input
	label   string
	actions []action
	// edited, if not nil, is called after each change.
	edited func()
}

func (p *prompt) key(ev *tcell.EventKey) {
	if !perform(p.actions, keyName(ev)) {
		p.input.key(ev)
		p.changed()
	}
}

func (p *prompt) paste(text string) {
	p.input.paste(text)
	p.changed()
}

func (p *prompt) changed() {
	if p.edited != nil {
		p.edited()
	}
}

func (p *prompt) draw(c canvas) {
	row := c.bottom(1)
	row.fill(plain, " ")
	row.onClick(func() {})
	row = row.inset(1)
	label := row.left(min(width(p.label), row.w/2))
	label.write(accent, p.label)
	row.write(accent, ": ")
	// The keys give way to the text.
	if cells := buttonCells(p.actions); width(p.text())+cells+2 < row.w {
		keys := row.right(cells)
		keys.buttons(p.actions...)
	}
	p.input.draw(row)
}

// openSearch asks what to look for in l, and passes it to narrow as it is typed.
func (t *terminal) openSearch(label, search string, l *list, narrow func(search string)) {
	p := &prompt{input: newInput(search), label: label}
	p.edited = func() {
		l.first = 0
		narrow(p.text())
	}
	p.actions = []action{
		{"Enter", "Done", func() {
			t.close(p)
			l.moveTo(0)
		}},
		{"Esc", "Cancel", func() {
			t.close(p)
			narrow("")
		}},
	}
	t.open(p)
}
