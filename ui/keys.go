package ui

import (
	"time"

	"github.com/gdamore/tcell/v2"
)

// settleTime is how long the screen distrusts a key after something that makes
// it doubtful. It is longer than a person needs to react, than the gap between
// the letters of a word, and than the delay before a held key repeats.
const settleTime = 700 * time.Millisecond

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

// A typingGuard notices someone writing to a screen that takes single letters
// as commands, as when they have forgotten to open the message line.
type typingGuard struct{ until time.Time }

// trip says that a letter was pressed which means nothing here.
func (g *typingGuard) trip(now time.Time) { g.until = now.Add(settleTime) }

// swallows reports whether ev is part of such typing, which ends with a pause.
func (g *typingGuard) swallows(ev *tcell.EventKey, now time.Time) bool {
	if !now.Before(g.until) || ev.Key() != tcell.KeyRune && ev.Key() != tcell.KeyEnter {
		return false
	}
	g.trip(now)
	return true
}
