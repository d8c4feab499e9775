package ui

import "github.com/gdamore/tcell/v2"

// keyName spells a key as the screen does: "y", "Space", "Enter", "Ctrl-U".
func keyName(ev *tcell.EventKey) string {
	switch {
	case ev.Key() != tcell.KeyRune:
		return tcell.KeyNames[ev.Key()]
	case ev.Modifiers()&(tcell.ModAlt|tcell.ModCtrl) != 0:
		return ev.Name()
	case ev.Rune() == ' ':
		return "Space"
	}
	return string(ev.Rune())
}

// An action is something that a key does, and a click on its label too.
type action struct {
	key, label string
	do         func()
}

// perform does the action that has this key, and reports whether there is one.
func perform(actions []action, key string) bool {
	for _, a := range actions {
		if a.key == key {
			a.do()
			return true
		}
	}
	return false
}

const buttonGap = 2 // cells

// buttonCells returns the width of a row of buttons.
func buttonCells(actions []action) int {
	cells := -buttonGap
	for _, a := range actions {
		cells += width(a.key+" "+a.label) + buttonGap
	}
	return cells
}

// buttons draws as many of the actions as fit whole on the first row.
func (c *canvas) buttons(actions ...action) {
	for _, a := range actions {
		cells := buttonCells([]action{a})
		if cells > c.w {
			return
		}
		button := c.left(cells)
		button.h = min(button.h, 1)
		button.onClick(a.do)
		button.write(accent, a.key)
		button.write(plain, " "+a.label)
		c.left(buttonGap)
	}
}
