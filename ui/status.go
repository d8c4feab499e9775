package ui

import (
	"time"

	"github.com/gdamore/tcell/v2"
)

// A message stays long enough to read two lines without hurry.
const messageTime = 8 * time.Second

// A status is the latest message to the user, shown just above the keys.
type status struct {
	style   tcell.Style
	text    string
	until   time.Time
	failure bool // of the user's poll, which a later success makes untrue
}

func (t *terminal) tell(style tcell.Style, text string) {
	t.status = status{style: style, text: text, until: t.now().Add(messageTime)}
}

// succeeded reports whether err is nil, and tells the user if it is not.
func (t *terminal) succeeded(err error) bool {
	if err != nil {
		t.tell(caution, err.Error())
	}
	return err == nil
}

// showing reports whether s is still to be shown in f.
func (s status) showing(f *frame) bool {
	f.redrawAt(s.until)
	return f.now.Before(s.until)
}

// footnote draws text on the last one or two rows of c, or none if it is empty.
func (c *canvas) footnote(style tcell.Style, text string) {
	if text != "" {
		rows := c.bottom(min(len(wrap(text, c.w-2)), 2)).inset(1)
		rows.paragraph(style, text)
	}
}
