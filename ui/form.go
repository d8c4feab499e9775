package ui

import (
	"fmt"
	"slices"

	"github.com/gdamore/tcell/v2"
)

// A form is as wide as this, and lists this many options at a time.
const formCells, optionRows = 60, 6

// A field's name is at most this wide.
const labelCells = 18

// An option is one of the things that a field offers.
type option struct{ value, label, remark string }

// A field is one answer on a form. If it has options, typing narrows them.
type field struct {
	name    string
	hint    string
	options func() []option // nil for plain text
	// free lets the user type what is not among the options, and several lets
	// them mark more than one.
	free, several bool
	// check, if not nil, says what is wrong with an answer.
	check func(answer string) error

	input
	shown  []option
	list   list
	marked []string
}

// narrow lists the options that match what has been typed.
func (f *field) narrow() {
	if f.options != nil {
		f.shown = slices.DeleteFunc(f.options(), func(o option) bool { return !matches(o.label, f.text()) })
		setRows(&f.list, f.shown, func(o option) string { return "=" + o.value })
	}
}

// edited points the cursor at the best match for the new text.
func (f *field) edited() {
	f.narrow()
	best := slices.IndexFunc(f.shown, func(o option) bool { return o.label == f.text() })
	if f.list.chosen = ""; best >= 0 || !f.free {
		f.list.moveTo(best)
	}
}

// choose points the cursor at the option with this value, if there is one.
func (f *field) choose(value string) {
	if i := slices.IndexFunc(f.shown, func(o option) bool { return o.value == value }); i >= 0 {
		f.list.moveTo(i)
	}
}

// mark adds the option under the cursor to the answer, or takes it out.
func (f *field) mark() {
	value := f.answer().value
	if i := slices.Index(f.marked, value); i >= 0 {
		f.marked = slices.Delete(f.marked, i, i+1)
	} else if value != "" {
		f.marked = append(f.marked, value)
	}
}

func (f *field) answer() option {
	if i := f.list.index(); i >= 0 {
		return f.shown[i]
	}
	if f.options == nil || f.free {
		return option{value: f.text(), label: f.text()}
	}
	return option{}
}

// answers returns the marked options, or else the one under the cursor.
func (f *field) answers() []string {
	if len(f.marked) > 0 {
		return f.marked
	}
	return []string{f.answer().value}
}

func (f *field) fault() error {
	if f.options != nil && !f.free && len(f.marked) == 0 && f.list.index() < 0 {
		return fmt.Errorf("pick %s from the list", f.name)
	}
	if f.check != nil {
		return f.check(f.answer().value)
	}
	return nil
}

// A form asks for the arguments of a command. It stays open, with all that was
// typed, until the command has been taken.
type form struct {
	t      *terminal
	title  string
	verb   string // what Enter does on the last field
	fields []*field
	submit func() error
	at     int
	fault  error
}

// ready gives f its first answer and returns it.
func (f *field) ready(answer string) *field {
	if f.options == nil {
		f.input = newInput(answer)
		return f
	}
	f.input = newInput("")
	f.edited()
	f.choose(answer)
	return f
}

func (f *form) close() { f.t.close(f) }

// advance goes to the next field, or submits from the last.
func (f *form) advance() {
	for i, field := range f.fields[:f.at+1] {
		if f.fault = field.fault(); f.fault != nil {
			f.at = i
			return
		}
	}
	if f.at < len(f.fields)-1 {
		f.at++
	} else if f.fault = f.submit(); f.fault == nil {
		f.close()
	}
}

func (f *form) actions() []action {
	actions := []action{{"Enter", f.verb, f.advance}}
	if f.at < len(f.fields)-1 {
		actions[0].label = "Next"
	}
	if field := f.fields[f.at]; field.several {
		actions = append(actions, action{"Space", "Mark several", field.mark})
	}
	if len(f.fields) > 1 {
		actions = append(actions, action{"Tab", "Other field", func() { f.step(1) }})
	}
	return append(actions, action{"Esc", "Cancel", f.close})
}

func (f *form) step(by int) { f.at = (f.at + by + len(f.fields)) % len(f.fields) }

func (f *form) key(ev *tcell.EventKey) {
	field, key := f.fields[f.at], keyName(ev)
	f.fault = nil
	switch {
	case perform(f.actions(), key):
	case key == "Backtab", key == "Up" && field.options == nil:
		f.step(-1)
	case key == "Down" && field.options == nil:
		f.step(1)
	case ev.Key() != tcell.KeyRune && field.options != nil && field.list.navigate(key):
	default:
		field.key(ev)
		field.edited()
	}
}

func (f *form) paste(text string) {
	f.fields[f.at].paste(text)
	f.fields[f.at].edited()
}

func (f *form) draw(c canvas) {
	const noteRows = 2
	rows, labels := len(f.fields)+noteRows+1, 0
	for _, field := range f.fields {
		field.narrow()
		labels = max(labels, width(field.name)+2)
	}
	if slices.ContainsFunc(f.fields, func(f *field) bool { return f.options != nil }) {
		rows += optionRows
	}
	c = c.dialog(f.title, formCells, rows)
	keys := c.bottom(1)
	keys.buttons(f.actions()...)
	note := c.bottom(noteRows)
	current := f.fields[f.at]
	labels = min(labels, labelCells+2, c.w/2)

	first := max(f.at-c.h+1, 0) // on a low screen the current field stays in sight
	for i, field := range f.fields[first:] {
		row := c.top(1)
		row.onClick(func() { f.at = first + i })
		if field != current {
			row.column(labels, faint, field.name+":")
			row.write(plain, field.answer().label)
			continue
		}
		row.column(labels, accent, field.name+":")
		field.draw(row)
		if field.options != nil {
			options := c.top(min(optionRows, c.h-(len(f.fields)-1-f.at)))
			options.left(labels)
			f.drawOptions(options, field)
		}
	}
	if f.fault != nil {
		note.paragraph(caution, f.fault.Error())
		return
	}
	note.writeRight(faint, current.list.extent())
	note.paragraph(faint, current.hint)
}

func (f *form) drawOptions(c canvas, field *field) {
	if len(field.shown) == 0 && !field.free {
		c.write(faint, "No match")
	}
	pick := f.advance
	if field.several {
		pick = field.mark
	}
	field.list.draw(c, func(row canvas, i int) {
		o := field.shown[i]
		if slices.Contains(field.marked, o.value) {
			row.write(good, "[x] ")
		} else if field.several {
			row.write(faint, "[ ] ")
		}
		row.writeRight(faint, o.remark)
		row.write(plain, o.label)
	}, pick)
}
