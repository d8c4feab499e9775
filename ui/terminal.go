package ui

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"
)

const (
	// Changes are drawn at most this often, so that a flood of them costs
	// little and never delays a key. Level meters still look fluid.
	framePeriod = 100 * time.Millisecond
	// One notch of the mouse wheel, as in most terminals.
	wheelRows = 3
)

// A view is a layer of the screen: the room, the picker or a dialog.
type view interface {
	draw(c canvas)
	key(ev *tcell.EventKey)
}

// A typist is a view that takes pasted text. Other views never see a paste,
// whose letters would be commands to them.
type typist interface{ paste(text string) }

// A terminal shows a stack of views, and gives keys to the one on top. Only
// the user opens and closes views, so no key lands where it was not aimed.
type terminal struct {
	screen  tcell.Screen
	glyphs  glyphs
	now     func() time.Time
	views   []view
	last    *frame
	pasted  *strings.Builder // nil outside a paste
	buttons tcell.ButtonMask
	click   click // the latest
	typing  typingGuard
	status  status
	done    bool
	err     error
}

type click struct {
	rect
	at time.Time
}

// withTerminal takes over the user's terminal for as long as use runs, and
// gives it back as it was, even after a panic.
func withTerminal(use func(*terminal) error) error {
	screen, err := tcell.NewScreen()
	if err == nil {
		err = screen.Init()
	}
	if err != nil {
		return fmt.Errorf("cannot draw on this terminal (%w); set TERM to its type, such as xterm-256color, or use --json", err)
	}
	defer screen.Fini()
	return use(newTerminal(screen, time.Now))
}

func newTerminal(screen tcell.Screen, now func() time.Time) *terminal {
	screen.EnableMouse(tcell.MouseButtonEvents)
	screen.EnablePaste()
	return &terminal{screen: screen, glyphs: glyphsFor(screen), now: now, last: &frame{}}
}

func (t *terminal) open(v view) { t.views = append(t.views, v) }

func (t *terminal) close(v view) {
	t.views = slices.DeleteFunc(t.views, func(open view) bool { return open == v })
}

// focused reports whether keys go to v.
func (t *terminal) focused(v view) bool { return t.views[len(t.views)-1] == v }

func (t *terminal) quit() { t.done = true }

// loop runs t until the user quits, ctx ends or news is closed. It passes news
// to hear at once, and a signal on stale to refresh just before the next frame.
// With nothing to show it sleeps: there is no tick.
func loop[News any](ctx context.Context, t *terminal, news <-chan News, hear func(News), stale <-chan struct{}, refresh func()) error {
	input, stop := make(chan tcell.Event), make(chan struct{})
	defer close(stop)
	go t.screen.ChannelEvents(input, stop)

	redraw := time.NewTimer(0)
	defer redraw.Stop()
	var outdated bool
	var drawn time.Time // when the last frame was finished, which a slow terminal may delay
	draw := func() {
		if outdated {
			refresh()
		}
		outdated = false
		t.draw()
		drawn = t.now()
		if redraw.Stop(); !t.last.stale.IsZero() {
			redraw.Reset(t.last.stale.Sub(drawn))
		}
	}
	drawSoon := func() { redraw.Reset(drawn.Add(framePeriod).Sub(t.now())) }
	for !t.done {
		var alone <-chan time.Time
		if t.typing.held != nil {
			alone = time.After(t.typing.due.Sub(t.now()))
		}
		select {
		case <-ctx.Done():
			return nil
		case <-redraw.C:
			draw()
		case <-alone:
			t.typing.release()
			draw()
		case ev, ok := <-input:
			if !ok {
				return nil
			}
			if t.handle(ev); !t.done && t.pasted == nil {
				draw()
			}
		case item, ok := <-news:
			if !ok {
				return nil
			}
			hear(item)
			drawSoon()
		case <-stale:
			outdated = true
			drawSoon()
		}
	}
	return t.err
}

func (t *terminal) draw() {
	t.last = &frame{screen: t.screen, glyphs: t.glyphs, now: t.now()}
	w, h := t.screen.Size()
	whole := canvas{t.last, rect{0, 0, w, h}}
	t.screen.Clear()
	defer t.screen.Show()
	for i, v := range t.views {
		t.screen.HideCursor()
		if i > 0 {
			t.last.targets = nil
			whole.onClick(func() { v.key(tcell.NewEventKey(tcell.KeyEscape, 0, tcell.ModNone)) })
		}
		v.draw(whole)
	}
}

func (t *terminal) handle(ev tcell.Event) {
	t.typing.releaseIfDue(t.now())
	top := t.views[len(t.views)-1]
	switch ev := ev.(type) {
	case *tcell.EventError:
		t.done, t.err = true, fmt.Errorf("lost the terminal: %w", ev)
	case *tcell.EventResize:
		t.screen.Sync()
	case *tcell.EventMouse:
		t.mouse(ev)
	case *tcell.EventPaste:
		if field, ok := top.(typist); ok && ev.End() && t.pasted != nil {
			field.paste(strings.TrimSpace(t.pasted.String()))
		}
		if t.pasted = nil; ev.Start() {
			t.pasted = new(strings.Builder)
		}
	case *tcell.EventKey:
		switch {
		case ev.Key() == tcell.KeyCtrlC:
			t.quit()
		case t.pasted != nil && ev.Key() == tcell.KeyRune:
			t.pasted.WriteRune(ev.Rune())
		case t.pasted != nil:
			t.pasted.WriteByte(' ')
		case ev.Key() == tcell.KeyCtrlL:
			t.screen.Sync()
		default:
			top.key(ev)
		}
	}
}

// mouse hands a press or a turn of the wheel to the topmost target under it.
func (t *terminal) mouse(ev *tcell.EventMouse) {
	clicked := ev.Buttons()&^t.buttons&tcell.ButtonPrimary != 0
	t.buttons = ev.Buttons()
	if clicked {
		// The second half of a double click would land on whatever the first opened.
		again := t.click.at.Add(settleTime).After(t.now()) && t.click.contains(ev.Position())
		x, y := ev.Position()
		t.click, clicked = click{rect{x, y, 1, 1}, t.now()}, !again
	}
	for _, target := range slices.Backward(t.last.targets) {
		switch {
		case !target.contains(ev.Position()):
			continue
		case clicked && target.click != nil:
			target.click()
			t.typing.release() // a click begins no word
		case t.buttons&tcell.WheelUp != 0 && target.scroll != nil:
			target.scroll(-wheelRows)
		case t.buttons&tcell.WheelDown != 0 && target.scroll != nil:
			target.scroll(wheelRows)
		default:
			continue
		}
		return
	}
}
