package ui

import (
	"time"

	"github.com/gdamore/tcell/v2"
)

const (
	// settleTime is how long the screen distrusts a key after something that
	// makes it doubtful. It is longer than a person needs to react, and than
	// the delay before a held key repeats.
	settleTime = 700 * time.Millisecond
	// letterGap is the longest that the next letter of a word takes, at 30
	// words a minute. Every vote by key is delayed by it.
	letterGap = 400 * time.Millisecond
)

// A typingGuard tells commands from words, on a screen that takes single
// letters as commands and a user who has forgotten to open the message line.
type typingGuard struct {
	until time.Time // keys are taken for typing until then
	held  func()    // the command of a letter that may yet begin a word, or nil
	due   time.Time // when that letter stands alone
}

// unlessTyping puts do off until its key has proved to be no part of a word. It
// is for whatever others notice: "yes" must not vote, nor "maybe" open the
// microphone.
func (t *terminal) unlessTyping(do func()) {
	t.typing.release()
	t.typing.held, t.typing.due = do, t.now().Add(letterGap)
}

// release carries out the held command, if there is one.
func (g *typingGuard) release() {
	if do := g.held; do != nil {
		g.held = nil
		do()
	}
}

func (g *typingGuard) releaseIfDue(now time.Time) {
	if !now.Before(g.due) {
		g.release()
	}
}

// trip says that the user is typing.
func (g *typingGuard) trip(now time.Time) { g.until, g.held = now.Add(settleTime), nil }

// swallows reports whether ev is part of such typing, which ends with a pause.
// Esc and Backspace take a held command back, and other keys follow it.
func (g *typingGuard) swallows(ev *tcell.EventKey, now time.Time) bool {
	writes := ev.Key() == tcell.KeyRune || ev.Key() == tcell.KeyEnter
	if writes && (g.held != nil || now.Before(g.until)) {
		g.trip(now)
		return true
	}
	if ev.Key() == tcell.KeyEscape || ev.Key() == tcell.KeyBackspace {
		g.held = nil
	}
	g.release()
	return false
}
